CREATE SCHEMA "advisor";
--> statement-breakpoint
CREATE TABLE "advisor"."check_claims" (
	"project_ref" text collate "C" NOT NULL,
	"name" text collate "C" NOT NULL,
	"subject" text collate "C" NOT NULL,
	"bare" boolean NOT NULL,
	CONSTRAINT "check_claims_project_ref_name_subject_pk" PRIMARY KEY("project_ref","name","subject")
);
--> statement-breakpoint
CREATE TABLE "advisor"."check_plans" (
	"project_ref" text collate "C" PRIMARY KEY NOT NULL,
	"config_version" integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE "advisor"."checks" (
	"project_ref" text collate "C" NOT NULL,
	"name" text collate "C" NOT NULL,
	"kind" text NOT NULL,
	"due_at" bigint,
	"prompt_due_at" bigint,
	"prompted_at" bigint,
	"lease_id" text,
	"lease_until" bigint,
	"edited_version" integer NOT NULL,
	"settled_version" integer DEFAULT 0 NOT NULL,
	"failures" integer DEFAULT 0 NOT NULL,
	"last_complete_at" bigint,
	"last_run" json,
	"pending" json DEFAULT '{}'::json NOT NULL,
	"kept" json DEFAULT '{}'::json NOT NULL,
	CONSTRAINT "checks_project_ref_name_pk" PRIMARY KEY("project_ref","name")
);
--> statement-breakpoint
CREATE TABLE "advisor"."deliveries" (
	"project_ref" text collate "C" NOT NULL,
	"seq" bigint NOT NULL,
	"id" text NOT NULL,
	"issue_id" uuid NOT NULL,
	"event_seq" bigint NOT NULL,
	"episode" integer NOT NULL,
	"destination" text collate "C" NOT NULL,
	"config_version" integer NOT NULL,
	"rule" text NOT NULL,
	"role" text NOT NULL,
	"rank" integer DEFAULT 0 NOT NULL,
	"note" json,
	"group_key" text collate "C",
	"grouped_by" json,
	"bundle" json,
	"status" text DEFAULT 'pending' NOT NULL,
	"attempts" integer DEFAULT 0 NOT NULL,
	"created_at" bigint NOT NULL,
	"due_at" bigint NOT NULL,
	"failing_since" bigint,
	"finished_at" bigint,
	"may_have_arrived" boolean DEFAULT false NOT NULL,
	"sent_version" integer,
	"thread" json,
	"log" json,
	"issue" json NOT NULL,
	CONSTRAINT "deliveries_project_ref_seq_pk" PRIMARY KEY("project_ref","seq")
);
--> statement-breakpoint
CREATE TABLE "advisor"."events" (
	"project_ref" text collate "C" NOT NULL,
	"seq" bigint NOT NULL,
	"issue_id" uuid NOT NULL,
	"at" bigint NOT NULL,
	"episode" integer NOT NULL,
	"config_version" integer NOT NULL,
	"kind" text NOT NULL,
	"state" text NOT NULL,
	"severity" text NOT NULL,
	"actor" text NOT NULL,
	"reason" text,
	"data" json,
	"decisions" json,
	CONSTRAINT "events_project_ref_seq_pk" PRIMARY KEY("project_ref","seq")
);
--> statement-breakpoint
CREATE TABLE "advisor"."issues" (
	"project_ref" text collate "C" NOT NULL,
	"id" uuid NOT NULL,
	"type" text collate "C" NOT NULL,
	"fingerprint" text NOT NULL,
	"state" text collate "C" NOT NULL,
	"severity" text collate "C" NOT NULL,
	"firing" boolean NOT NULL,
	"scope" text collate "C",
	"episode" integer NOT NULL,
	"opened_seq" bigint NOT NULL,
	"first_seen" bigint NOT NULL,
	"opened_at" bigint NOT NULL,
	"resolved_at" bigint,
	"resolved_by" text,
	"dismissed_at" bigint,
	"snoozed_until" bigint,
	"acknowledged_at" bigint,
	"decide_at" bigint,
	"audience" json,
	"title" text NOT NULL,
	"detail" text,
	"remediation" text,
	"link" text,
	"categories" jsonb NOT NULL,
	"labels" jsonb NOT NULL,
	"source" json NOT NULL,
	"metadata" json NOT NULL,
	CONSTRAINT "issues_project_ref_id_pk" PRIMARY KEY("project_ref","id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."liveness" (
	"issue_id" uuid NOT NULL,
	"shape_digest" bigint NOT NULL,
	"prose_digest" bigint NOT NULL,
	"last_seen" bigint NOT NULL,
	"observed_at" bigint NOT NULL,
	"recorded_at" bigint NOT NULL,
	"started_at" bigint,
	"expires_at" bigint,
	"wake_at" bigint,
	"firing" boolean NOT NULL,
	"project_ref" text collate "C" NOT NULL,
	CONSTRAINT "liveness_project_ref_issue_id_pk" PRIMARY KEY("project_ref","issue_id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."flushes" (
	"project_ref" text collate "C" NOT NULL,
	"key" text collate "C" NOT NULL,
	"flush_at" bigint NOT NULL,
	"forget_at" bigint NOT NULL,
	CONSTRAINT "flushes_project_ref_key_pk" PRIMARY KEY("project_ref","key")
);
--> statement-breakpoint
CREATE TABLE "advisor"."lanes" (
	"project_ref" text collate "C" NOT NULL,
	"destination" text collate "C" NOT NULL,
	"spent" json DEFAULT '[]'::json NOT NULL,
	"failing_since" bigint,
	"failures" bigint DEFAULT 0 NOT NULL,
	"failed_at" bigint,
	"last_error" text,
	"reported_at" bigint,
	CONSTRAINT "lanes_project_ref_destination_pk" PRIMARY KEY("project_ref","destination")
);
--> statement-breakpoint
CREATE TABLE "advisor"."silences" (
	"project_ref" text collate "C" NOT NULL,
	"id" text collate "C" NOT NULL,
	"seq" bigint GENERATED ALWAYS AS IDENTITY (sequence name "advisor"."silences_seq_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"matchers" json NOT NULL,
	"starts_at" bigint NOT NULL,
	"ends_at" bigint NOT NULL,
	"created_by" text NOT NULL,
	"comment" text NOT NULL,
	"updated_at" bigint NOT NULL,
	CONSTRAINT "silences_project_ref_id_pk" PRIMARY KEY("project_ref","id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."stances" (
	"project_ref" text collate "C" NOT NULL,
	"key" text collate "C" NOT NULL,
	"side" text collate "C" NOT NULL,
	"issue_id" text collate "C" NOT NULL,
	"released" boolean DEFAULT false NOT NULL,
	CONSTRAINT "stances_project_ref_key_side_issue_id_pk" PRIMARY KEY("project_ref","key","side","issue_id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."configs" (
	"project_ref" text collate "C" NOT NULL,
	"version" integer NOT NULL,
	"sealed" text NOT NULL,
	"actor" text NOT NULL,
	"created_at" bigint NOT NULL,
	CONSTRAINT "configs_project_ref_version_pk" PRIMARY KEY("project_ref","version")
);
--> statement-breakpoint
CREATE TABLE "advisor"."projects" (
	"ref" text collate "C" PRIMARY KEY NOT NULL,
	"created_at" bigint NOT NULL,
	"config_version" integer DEFAULT 0 NOT NULL,
	"revision" text NOT NULL,
	"event_seq" bigint DEFAULT 0 NOT NULL,
	"delivery_seq" bigint DEFAULT 0 NOT NULL,
	"counts" json DEFAULT '{}'::json NOT NULL,
	"reroute_before" bigint
);
--> statement-breakpoint
CREATE TABLE "advisor"."tokens" (
	"id" text collate "C" PRIMARY KEY NOT NULL,
	"project_ref" text collate "C" NOT NULL,
	"name" text NOT NULL,
	"scopes" json NOT NULL,
	"hash" text collate "C" NOT NULL,
	"created_at" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "advisor"."issue_terms" (
	"project_ref" text collate "C" NOT NULL,
	"issue_id" uuid NOT NULL,
	"opened_seq" bigint NOT NULL,
	"terms" "tsvector" NOT NULL,
	CONSTRAINT "issue_terms_project_ref_issue_id_pk" PRIMARY KEY("project_ref","issue_id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."search_progress" (
	"project_ref" text collate "C" PRIMARY KEY NOT NULL,
	"event_seq" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "advisor"."heartbeat_versions" (
	"project_ref" text collate "C" PRIMARY KEY NOT NULL,
	"config_version" integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE "advisor"."heartbeats" (
	"project_ref" text collate "C" NOT NULL,
	"issue_id" uuid NOT NULL,
	"source" text collate "C" NOT NULL,
	"silence" json NOT NULL,
	"timeout_ms" bigint NOT NULL,
	"since" bigint NOT NULL,
	"due_at" bigint,
	CONSTRAINT "heartbeats_project_ref_issue_id_pk" PRIMARY KEY("project_ref","issue_id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."receipts" (
	"project_ref" text collate "C" NOT NULL,
	"id" uuid NOT NULL,
	"received_at" bigint NOT NULL,
	CONSTRAINT "receipts_project_ref_id_pk" PRIMARY KEY("project_ref","id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."rejects" (
	"project_ref" text collate "C" NOT NULL,
	"id" bigint GENERATED ALWAYS AS IDENTITY (sequence name "advisor"."rejects_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"source" text collate "C" NOT NULL,
	"received_at" bigint NOT NULL,
	"reason" text NOT NULL,
	"errors" json NOT NULL,
	"indexes" json,
	"headers" json NOT NULL,
	"body" text NOT NULL,
	"truncated" boolean NOT NULL,
	"bytes" integer NOT NULL,
	CONSTRAINT "rejects_project_ref_id_pk" PRIMARY KEY("project_ref","id")
);
--> statement-breakpoint
CREATE TABLE "advisor"."source_traffic" (
	"project_ref" text collate "C" NOT NULL,
	"source" text collate "C" NOT NULL,
	"last_received_at" bigint NOT NULL,
	"requests" bigint NOT NULL,
	"received" bigint NOT NULL,
	"created" bigint NOT NULL,
	"updated" bigint NOT NULL,
	"resolved" bigint NOT NULL,
	"unchanged" bigint NOT NULL,
	"ignored" bigint NOT NULL,
	"rejected" bigint NOT NULL,
	CONSTRAINT "source_traffic_project_ref_source_pk" PRIMARY KEY("project_ref","source")
);
--> statement-breakpoint
CREATE TABLE "advisor"."sweeps" (
	"project_ref" text collate "C" PRIMARY KEY NOT NULL,
	"stage" text,
	"after" bigint NOT NULL,
	"due_at" bigint NOT NULL,
	"config_version" integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE "advisor"."uptime" (
	"since" bigint PRIMARY KEY NOT NULL,
	"until" bigint NOT NULL
);
--> statement-breakpoint
ALTER TABLE "advisor"."check_claims" ADD CONSTRAINT "check_claims_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."check_plans" ADD CONSTRAINT "check_plans_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."checks" ADD CONSTRAINT "checks_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."lanes" ADD CONSTRAINT "lanes_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."silences" ADD CONSTRAINT "silences_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."configs" ADD CONSTRAINT "configs_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."tokens" ADD CONSTRAINT "tokens_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."issue_terms" ADD CONSTRAINT "issue_terms_of_issue" FOREIGN KEY ("project_ref","issue_id") REFERENCES "advisor"."issues"("project_ref","id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."search_progress" ADD CONSTRAINT "search_progress_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."heartbeat_versions" ADD CONSTRAINT "heartbeat_versions_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."heartbeats" ADD CONSTRAINT "heartbeats_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."receipts" ADD CONSTRAINT "receipts_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."rejects" ADD CONSTRAINT "rejects_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."source_traffic" ADD CONSTRAINT "source_traffic_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "advisor"."sweeps" ADD CONSTRAINT "sweeps_project_ref_projects_ref_fk" FOREIGN KEY ("project_ref") REFERENCES "advisor"."projects"("ref") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE UNIQUE INDEX "check_claims_bare" ON "advisor"."check_claims" USING btree ("project_ref","subject") WHERE bare;--> statement-breakpoint
CREATE INDEX "deliveries_by_issue" ON "advisor"."deliveries" USING btree ("project_ref","issue_id","destination","seq");--> statement-breakpoint
CREATE INDEX "deliveries_due" ON "advisor"."deliveries" USING btree ("project_ref","destination","due_at") WHERE status = 'pending';--> statement-breakpoint
CREATE INDEX "deliveries_by_group" ON "advisor"."deliveries" USING btree ("project_ref","group_key") WHERE status = 'pending' and group_key is not null;--> statement-breakpoint
CREATE INDEX "deliveries_dead" ON "advisor"."deliveries" USING btree ("project_ref","seq") WHERE status = 'dead';--> statement-breakpoint
CREATE INDEX "events_by_issue" ON "advisor"."events" USING btree ("project_ref","issue_id","seq");--> statement-breakpoint
CREATE INDEX "issues_by_state" ON "advisor"."issues" USING btree ("project_ref","state","severity","opened_seq");--> statement-breakpoint
CREATE INDEX "issues_by_scope" ON "advisor"."issues" USING btree ("project_ref","scope") WHERE firing and scope is not null;--> statement-breakpoint
CREATE INDEX "liveness_by_wake" ON "advisor"."liveness" USING btree ("project_ref","wake_at") WHERE wake_at is not null;--> statement-breakpoint
CREATE INDEX "flushes_by_age" ON "advisor"."flushes" USING btree ("project_ref","forget_at");--> statement-breakpoint
CREATE INDEX "lanes_failing" ON "advisor"."lanes" USING btree ("project_ref") WHERE failing_since is not null or reported_at is not null;--> statement-breakpoint
CREATE INDEX "silences_by_end" ON "advisor"."silences" USING btree ("project_ref","ends_at");--> statement-breakpoint
CREATE INDEX "stances_released" ON "advisor"."stances" USING btree ("project_ref","issue_id") WHERE released;--> statement-breakpoint
CREATE UNIQUE INDEX "tokens_by_hash" ON "advisor"."tokens" USING btree ("hash");--> statement-breakpoint
CREATE INDEX "tokens_by_project" ON "advisor"."tokens" USING btree ("project_ref");--> statement-breakpoint
CREATE INDEX "issue_terms_by_term" ON "advisor"."issue_terms" USING gin ("terms");--> statement-breakpoint
CREATE INDEX "heartbeats_by_due" ON "advisor"."heartbeats" USING btree ("due_at") WHERE due_at is not null;--> statement-breakpoint
CREATE INDEX "receipts_by_age" ON "advisor"."receipts" USING btree ("received_at");--> statement-breakpoint
CREATE INDEX "rejects_by_age" ON "advisor"."rejects" USING btree ("received_at");