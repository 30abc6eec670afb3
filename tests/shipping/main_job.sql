/* What users come for: index a table, write to it, and search it. Results go into `answers`. */
CREATE TABLE docs(id INTEGER PRIMARY KEY, body TEXT);
WITH n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
INSERT INTO docs SELECT i, 'part ' || (i * 7919 % 100003) || ' of the store' FROM n;
CREATE VIRTUAL TABLE docs_idx USING dynsa(body, content=docs);

INSERT INTO docs VALUES (20001, 'Große Straße'), (20002, '味噌汁');
UPDATE docs SET body = body || ' (sold)' WHERE id % 1000 = 0;
DELETE FROM docs WHERE id % 3000 = 0;
INSERT INTO docs_idx(docs_idx) VALUES ('optimize');
INSERT INTO docs VALUES (20003, 'part 4242, SOLD');
INSERT INTO docs_idx(docs_idx) VALUES ('integrity-check');

CREATE TABLE answers(answer);
INSERT INTO answers SELECT dynsa_version();
INSERT INTO answers SELECT count(*) || ' ' || sum(rowid) FROM docs_idx('424');
INSERT INTO answers SELECT dynsa_count('docs_idx', 'sold');
INSERT INTO answers SELECT rowid FROM docs_idx WHERE body MATCH '噌';
INSERT INTO answers SELECT dynsa_highlight(docs_idx, 0, '[', ']') FROM docs_idx('STRASS');
