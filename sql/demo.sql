/* What `make demo` runs: index a dictionary, search it, write to it, and race LIKE.
   The Makefile loads the extension, and imports the text into `paragraphs`. */
CREATE TEMP TABLE IF NOT EXISTS paragraphs(text);
CREATE TABLE docs(id INTEGER PRIMARY KEY, body TEXT);
INSERT INTO docs(body) SELECT text FROM paragraphs;

/* A stopwatch: each row of `laps` notes when a step ended. */
CREATE TEMP TABLE laps(step, pattern, runs DEFAULT 1, found, ended DEFAULT (julianday('now')));
CREATE TEMP VIEW times AS
SELECT rowid AS lap, *, (ended - lag(ended) OVER (ORDER BY rowid)) * 86400e3 / runs AS ms FROM laps;

/* 1. One statement indexes the table, and installs the triggers that keep the index in step. */
SELECT printf('1. Index %,d rows, %.1f MB of text', count(*), total(length(body)) / 1e6) FROM docs;
SELECT '   CREATE VIRTUAL TABLE docs_idx USING dynsa(body, content=docs);';
INSERT INTO laps(step) VALUES ('start');
CREATE VIRTUAL TABLE docs_idx USING dynsa(body, content=docs);
INSERT INTO laps(step) VALUES ('build');
SELECT printf('   took %.1f s; the index has %.1f MB', ms / 1e3,
              json_extract(dynsa_stats('docs_idx'), '$.index_bytes') / 1e6)
FROM times WHERE step = 'build';

/* 2. A pattern is literal text, and may start and end inside words. */
SELECT char(10) || '2. Find any substring';
SELECT '   SELECT ... FROM docs_idx WHERE docs_idx MATCH ''ight of the mo'' LIMIT 4;';
SELECT printf('   %7d  %s', rowid, dynsa_snippet(docs_idx, 0, '[', ']', '...', 60))
FROM docs_idx WHERE docs_idx MATCH 'ight of the mo' LIMIT 4;

/* 3. Writes go to the table itself. */
CREATE TEMP VIEW watched AS
SELECT coalesce(group_concat(body, ' | '), '(no row)') AS rows_found
FROM docs_idx WHERE docs_idx MATCH 'nsa, n.';

SELECT char(10) || '3. Write to docs, and search for ''nsa, n.'' after each write';
INSERT INTO docs(id, body) VALUES (0, 'Dynsa, n. A suffix array.');
SELECT '   INSERT    ' || rows_found FROM watched;
UPDATE docs SET body = 'Dynsa, n. A suffix array that keeps up with its text.' WHERE id = 0;
SELECT '   UPDATE    ' || rows_found FROM watched;
BEGIN;
DELETE FROM docs WHERE id = 0;
SELECT '   DELETE    ' || rows_found FROM watched;
ROLLBACK;
SELECT '   ROLLBACK  ' || rows_found FROM watched;

/* 4. SQL's clock counts milliseconds, so a row put into `race` runs its search many times. */
CREATE TEMP VIEW race(method, pattern, runs) AS SELECT NULL, NULL, NULL;
CREATE TEMP TRIGGER run_race INSTEAD OF INSERT ON race BEGIN
    INSERT INTO laps(step, pattern, runs, found, ended)
    SELECT new.method, new.pattern, new.runs, (
        WITH RECURSIVE run(number, pattern) AS (
            SELECT 1, new.pattern UNION ALL SELECT number + 1, pattern FROM run WHERE number < new.runs)
        SELECT max(CASE new.method
            WHEN 'MATCH' THEN (SELECT count(*) FROM docs_idx WHERE docs_idx MATCH run.pattern)
            ELSE (SELECT count(*) FROM docs WHERE body LIKE '%' || run.pattern || '%') END)
        FROM run), NULL;
    UPDATE laps SET ended = julianday('now') WHERE ended IS NULL;
END;

SELECT char(10) || '4. Count the rows that hold a pattern (the mean of repeated runs)';
INSERT INTO laps(step) VALUES ('start');
INSERT INTO race VALUES ('MATCH', 'keeps up with its', 20000);
INSERT INTO race VALUES ('LIKE', 'keeps up with its', 3);
INSERT INTO race VALUES ('MATCH', 'ight of the mo', 10000);
INSERT INTO race VALUES ('LIKE', 'ight of the mo', 3);
INSERT INTO race VALUES ('MATCH', 'ectromagn', 2000);
INSERT INTO race VALUES ('LIKE', 'ectromagn', 3);
INSERT INTO race VALUES ('MATCH', 'whale', 1000);
INSERT INTO race VALUES ('LIKE', 'whale', 3);
INSERT INTO race VALUES ('MATCH', 'zz', 200);
INSERT INTO race VALUES ('LIKE', 'zz', 3);
INSERT INTO race VALUES ('MATCH', 'tion', 10);
INSERT INTO race VALUES ('LIKE', 'tion', 3);

SELECT printf('   %-20s %10s %10s %11s %10s %12s',
              'pattern', 'MATCH rows', 'LIKE rows', 'MATCH', 'LIKE', 'LIKE / MATCH');
SELECT printf('   %-20s %,10d %,10d %8.3f ms %7.1f ms %11.1fx', quote(pattern),
              indexed.found, scanned.found, indexed.ms, scanned.ms, scanned.ms / indexed.ms)
FROM times AS indexed JOIN times AS scanned USING (pattern)
WHERE indexed.step = 'MATCH' AND scanned.step = 'LIKE' ORDER BY indexed.lap;
