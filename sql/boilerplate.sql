/* Boilerplate: the long passages that many rows share, found without knowing what to look for.
   Run it with: sqlite3 -cmd '.load build/dynsa' < sql/boilerplate.sql */

CREATE TABLE mails(id INTEGER PRIMARY KEY, body TEXT);
CREATE VIRTUAL TABLE mails_idx USING dynsa(body, content=mails);

INSERT INTO mails(body) VALUES
    ('Lunch at noon? Sent from my phone, please excuse typos.'),
    ('The invoice is attached. This message is confidential; if it is not for you, delete it.'),
    ('Running late! Sent from my phone, please excuse typos.'),
    ('Contract signed! THIS MESSAGE IS CONFIDENTIAL; IF IT IS NOT FOR YOU, DELETE IT.'),
    ('Are the keys with you?'),
    ('Minutes to follow: This message is confidential; if it is not for you, delete it.');

/* The passages of 25 characters or more, in folded spelling, by the space that their copies take. */
SELECT trim(text), rows, length * (occurrences - 1) AS wasted
FROM dynsa_repeats('mails_idx', 25) WHERE rows > 1 ORDER BY wasted DESC;
-- this message is confidential; if it is not for you, delete it.|3|126
-- sent from my phone, please excuse typos.|2|41

/* Each mail up to its boilerplate. */
SELECT m.id, substr(m.body, 1, min(f.pos) - 1)
FROM dynsa_repeats('mails_idx', 25) AS r, dynsa_find('mails_idx', r.text) AS f
JOIN mails AS m ON m.id = f.id
GROUP BY m.id;
-- 1|Lunch at noon?
-- 2|The invoice is attached.
-- 3|Running late!
-- 4|Contract signed!
-- 6|Minutes to follow:
