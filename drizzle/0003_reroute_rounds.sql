ALTER TABLE "advisor"."projects" ADD COLUMN "edits" bigint DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "advisor"."projects" ADD COLUMN "reroute_edits" bigint DEFAULT 0 NOT NULL;