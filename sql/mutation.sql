/* A mutation in a genome: an UPDATE moves a few rows of the suffix array, and sorts nothing anew.
   Run it with: sqlite3 -cmd '.load build/dynsa' < sql/mutation.sql */

CREATE TABLE genomes(id INTEGER PRIMARY KEY, bases TEXT);

/* A made-up genome of 100,000 bases. */
WITH RECURSIVE dice(pos, roll) AS (
    SELECT 1, 1953 UNION ALL SELECT pos + 1, roll * 48271 % 2147483647 FROM dice WHERE pos < 100000
)
INSERT INTO genomes SELECT 1, group_concat(substr('ACGT', roll % 4 + 1, 1), '') FROM dice;

CREATE TABLE reference AS SELECT bases FROM genomes;
CREATE VIRTUAL TABLE genomes_idx USING dynsa(bases, content=genomes, fold=none, buffer=0);

/* The suffix that starts three bases before the site: its rank, by the inverse suffix array. */
CREATE VIEW site AS
SELECT rank, lcp, char(bwt), CAST(substr(suffix, 1, 16) AS TEXT) FROM dynsa_suffixes('genomes_idx')
WHERE id = 1 AND col = 'bases' AND pos = 49998;

SELECT * FROM site;
-- 62804|7|C|GGAAGTCCCAACATCG

/* Insert seven bases after base 50,000. */
UPDATE genomes SET bases = substr(bases, 1, 50000) || 'GATTACA' || substr(bases, 50001);

SELECT * FROM site;
-- 63381|8|C|GGAGATTACAAGTCCC

/* That was one factor update. */
SELECT key, value FROM json_each(dynsa_stats('genomes_idx'))
WHERE key IN ('factor_updates', 'rows_moved', 'record_removals') ORDER BY key;
-- factor_updates|1
-- record_removals|0
-- rows_moved|7

/* Against the reference, the genome now falls into two stretches, seven bases apart. */
SELECT query_pos, pos, length FROM reference, dynsa_overlaps('genomes_idx', bases, 100) ORDER BY 1;
-- 1|1|50000
-- 50000|50007|50001
