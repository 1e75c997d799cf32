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
ALTER TABLE "advisor"."heartbeats" ADD COLUMN "refused_at" bigint;--> statement-breakpoint
ALTER TABLE "advisor"."late_ends" ADD CONSTRAINT "late_ends_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."source_faults" ADD CONSTRAINT "source_faults_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "late_ends_by_age" ON "advisor"."late_ends" USING btree ("received_at");