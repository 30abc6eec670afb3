/* The density of a motif along a genome: here CG, whose clusters (CpG islands) often mark the start
   of a gene. Run it with: sqlite3 -cmd '.load build/dynsa' < sql/motif_density.sql */

CREATE TABLE genomes(name TEXT PRIMARY KEY, bases TEXT);

/* A made-up genome of 40,000 bases, with an island from base 16,001 to 22,000. For a real one, in
   the sqlite3 shell, insert readfile('bases.txt'): a file with no header and no line breaks. */
WITH RECURSIVE dice(pos, roll) AS (
    SELECT 1, 2010
    UNION ALL
    SELECT pos + 1, roll * 48271 % 2147483647 FROM dice WHERE pos < 40000
)
INSERT INTO genomes
SELECT 'made-up', group_concat(
    substr(iif(pos BETWEEN 16001 AND 22000, 'ACCCGGGT', 'AAACGTTT'), roll % 8 + 1, 1), '')
FROM dice;

/* Hits in each window of 4,000 bases, every 100 bases. */
CREATE VIEW cg_density AS
SELECT name, start, hits FROM genomes, dynsa_window(bases, 4000, 100, 'CG');

/* The profile, at every fortieth window. */
SELECT start, hits, printf('%.*c', hits / 20, '#') FROM cg_density WHERE start % 4000 = 1;
-- 1|64|###
-- 4001|62|###
-- 8001|62|###
-- 12001|76|###
-- 16001|601|##############################
-- 20001|307|###############
-- 24001|53|##
-- 28001|58|##
-- 32001|64|###
-- 36001|56|##

/* The densest window. */
SELECT name, start, hits FROM cg_density ORDER BY hits DESC, start LIMIT 1;
-- made-up|16201|611
