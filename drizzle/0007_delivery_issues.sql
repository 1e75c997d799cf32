CREATE TABLE "advisor"."delivery_issues" (
	"project_ref" text collate "C" NOT NULL,
	"seq" bigint NOT NULL,
	"issue" json NOT NULL,
	CONSTRAINT "delivery_issues_project_ref_seq_pk" PRIMARY KEY("project_ref","seq")
);
--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ALTER COLUMN "issue" DROP NOT NULL;