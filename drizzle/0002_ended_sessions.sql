CREATE TABLE "advisor"."ended_sessions" (
	"id" text collate "C" PRIMARY KEY NOT NULL,
	"kept_until" bigint NOT NULL
);
--> statement-breakpoint
CREATE INDEX "ended_sessions_by_age" ON "advisor"."ended_sessions" USING btree ("kept_until");