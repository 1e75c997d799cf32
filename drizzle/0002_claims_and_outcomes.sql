CREATE TABLE "advisor"."ended_sessions" (
	"id" text collate "C" PRIMARY KEY NOT NULL,
	"kept_until" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "advisor"."late_ends" (
	"project_ref" text collate "C" NOT NULL,
	"id" uuid NOT NULL,
	"ends_at" bigint NOT NULL,
	"moves" integer NOT NULL,
	"step_ms" bigint NOT NULL,
	"received_at" bigint NOT NULL,
	CONSTRAINT "late_ends_project_ref_id_pk" PRIMARY KEY("project_ref","id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."source_faults" (
	"project_ref" text collate "C" NOT NULL,
	"source" text collate "C" NOT NULL,
	"kind" text collate "C" NOT NULL,
	"subject" text collate "C" NOT NULL,
	"detail" text NOT NULL,
	"strikes" bigint NOT NULL,
	"since" bigint NOT NULL,
	"seen_at" bigint NOT NULL,
	"settles_at" bigint NOT NULL,
	"trusted_until" bigint,
	"version" bigint DEFAULT 1 NOT NULL,
	"reported_version" bigint,
	CONSTRAINT "source_faults_project_ref_source_kind_subject_pk" PRIMARY KEY("project_ref","source","kind","subject")
);
--> statement-breakpoint
CREATE TABLE "advisor"."refusals" (
	"project_ref" text collate "C" PRIMARY KEY NOT NULL,
	"refused_at" bigint NOT NULL
);
--> statement-breakpoint
DROP INDEX "advisor"."deliveries_by_issue";--> statement-breakpoint
DROP INDEX "advisor"."deliveries_due";--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ADD COLUMN "incident" integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ADD COLUMN "bytes" integer;--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ADD COLUMN "parked" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ADD COLUMN "replayed" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ADD COLUMN "review_at" bigint;--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ADD COLUMN "probe_at" bigint;--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ADD COLUMN "suspect" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "claims" json;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "peak" text;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "terms" json;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "holder" json;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "apart_from" uuid;--> statement-breakpoint
ALTER TABLE "advisor"."liveness" ADD COLUMN "claim_key" bigint;--> statement-breakpoint
ALTER TABLE "advisor"."liveness" ADD COLUMN "leases" jsonb;--> statement-breakpoint
ALTER TABLE "advisor"."lanes" ADD COLUMN "refused_at" bigint;--> statement-breakpoint
ALTER TABLE "advisor"."lanes" ADD COLUMN "probe_at" bigint;--> statement-breakpoint
ALTER TABLE "advisor"."lanes" ADD COLUMN "hope" text;--> statement-breakpoint
ALTER TABLE "advisor"."projects" ADD COLUMN "edits" bigint DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "advisor"."projects" ADD COLUMN "reroute_edits" bigint DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "advisor"."heartbeats" ADD COLUMN "refused_at" bigint;--> statement-breakpoint
ALTER TABLE "advisor"."late_ends" ADD CONSTRAINT "late_ends_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."source_faults" ADD CONSTRAINT "source_faults_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "ended_sessions_by_age" ON "advisor"."ended_sessions" USING btree ("kept_until");--> statement-breakpoint
CREATE INDEX "late_ends_by_age" ON "advisor"."late_ends" USING btree ("received_at");--> statement-breakpoint
CREATE INDEX "deliveries_by_line" ON "advisor"."deliveries" USING btree ("project_ref","issue_id","destination","episode","incident","seq");--> statement-breakpoint
CREATE INDEX "deliveries_by_turn" ON "advisor"."deliveries" USING btree ("project_ref","destination",(case role when 'open' then rank when 'update' then 3 else 4 end),"due_at","seq") WHERE status = 'pending';--> statement-breakpoint
CREATE INDEX "deliveries_unfinished" ON "advisor"."deliveries" USING btree ("project_ref","issue_id","destination","seq") WHERE finished_at is null;--> statement-breakpoint
CREATE INDEX "deliveries_to_review" ON "advisor"."deliveries" USING btree ("project_ref","review_at") WHERE review_at is not null;--> statement-breakpoint
CREATE INDEX "deliveries_owed" ON "advisor"."deliveries" USING btree ("project_ref","destination","probe_at") WHERE probe_at is not null;--> statement-breakpoint
CREATE INDEX "issues_set_apart" ON "advisor"."issues" USING btree ("project_ref","apart_from") WHERE apart_from is not null;--> statement-breakpoint
CREATE INDEX "lanes_refusing" ON "advisor"."lanes" USING btree ("project_ref") WHERE refused_at is not null or probe_at is not null;