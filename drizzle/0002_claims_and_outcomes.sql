ALTER TABLE "advisor"."issues" ADD COLUMN "claims" json;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "peak" text;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "terms" json;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "holder" json;--> statement-breakpoint
ALTER TABLE "advisor"."issues" ADD COLUMN "apart_from" uuid;--> statement-breakpoint
ALTER TABLE "advisor"."liveness" ADD COLUMN "claim_key" bigint;--> statement-breakpoint
ALTER TABLE "advisor"."liveness" ADD COLUMN "leases" jsonb;--> statement-breakpoint
CREATE INDEX "issues_set_apart" ON "advisor"."issues" USING btree ("project_ref","apart_from") WHERE apart_from is not null;