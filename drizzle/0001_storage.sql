-- Spare room on each page lets a repeat or a changed annotation be a heap-only update, which touches no index.
ALTER TABLE "advisor"."liveness" SET (fillfactor = 50);
--> statement-breakpoint
ALTER TABLE "advisor"."issues" SET (fillfactor = 80);
--> statement-breakpoint
-- Every delivery leaves dead entries at the head of the due index, so it is vacuumed by count and not by share.
ALTER TABLE "advisor"."deliveries" SET (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 50000);
--> statement-breakpoint
-- With statistics on it, a project that is newer than they are seems to have no rows, and the planner then reads
-- the whole project through any index in place of finding one row by its key.
ALTER TABLE "advisor"."issues" ALTER COLUMN "project_ref" SET STATISTICS 0;
--> statement-breakpoint
ALTER TABLE "advisor"."events" ALTER COLUMN "project_ref" SET STATISTICS 0;
--> statement-breakpoint
ALTER TABLE "advisor"."deliveries" ALTER COLUMN "project_ref" SET STATISTICS 0;
