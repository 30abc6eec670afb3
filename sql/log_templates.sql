/* Finds the recurring templates in a log, without knowing its format. */
CREATE TABLE log(line TEXT);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 600)
INSERT INTO log
SELECT (i * 7919 % 10007) || CASE
    WHEN i % 10 = 0 THEN ' ERROR disk quota exceeded on volume '
    WHEN i % 3 = 0 THEN ' WARN slow reply from the database, ms='
    ELSE ' INFO connection accepted, client port ' END || (i * i * 31 % 9973)
FROM n;

/* The words that compress the log best are the fixed parts of its lines. Each step takes the best
   one left, so a few steps are enough. */
CREATE TABLE templates AS
SELECT rule, uses, text
FROM dynsa_rules((SELECT dynsa_recode(group_concat(line, char(10)), 'compress', 3) FROM log));

SELECT uses, trim(text) FROM templates ORDER BY rule;
-- 360|INFO connection accepted, client port
-- 180|WARN slow reply from the database, ms=
-- 60|ERROR disk quota exceeded on volume

/* The lines that fit no template are the ones worth reading. */
INSERT INTO log VALUES ('4242 PANIC checksum mismatch');
SELECT line FROM log WHERE NOT EXISTS (SELECT 1 FROM templates WHERE instr(line, text));
-- 4242 PANIC checksum mismatch
