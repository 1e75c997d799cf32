-- Format 1 did not keep an episode's highest severity. Without it, an issue that had fallen would page as it rose again.
UPDATE "advisor"."issues" i SET "peak" = (
	SELECT min(e."severity") FROM "advisor"."events" e
	WHERE e."project_ref" = i."project_ref" AND e."issue_id" = i."id" AND e."episode" = i."episode"
		-- Those graver than the issue is now. ERROR sorts before WARN.
		AND (e."severity" = 'ERROR' OR (e."severity" = 'WARN' AND i."severity" = 'INFO'))
)
WHERE "peak" IS NULL AND "severity" <> 'ERROR' AND ("state" IN ('open', 'snoozed') OR "decide_at" IS NOT NULL);
