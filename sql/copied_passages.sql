/* Copied passages: what a given text shares with any row, wherever the copy starts and ends.
   Run it with: sqlite3 -cmd '.load build/dynsa' < sql/copied_passages.sql */

CREATE TABLE books(title TEXT PRIMARY KEY, body TEXT);
CREATE VIRTUAL TABLE books_idx USING dynsa(body, content=books);

INSERT INTO books VALUES
    ('A Tale of Two Cities',
     'It was the best of times, it was the worst of times, it was the age of wisdom.'),
    ('Moby-Dick',
     'Some years ago, never mind how long precisely, having little or no money in my purse.'),
    ('Pride and Prejudice',
     'It is a truth universally acknowledged, that a single man must be in want of a wife.');

CREATE TABLE essays(body TEXT);
INSERT INTO essays VALUES ('Having little or no money in my purse, I took a summer job. '
    || 'It was the worst of times; yet work builds character.');

/* Each passage of 20 characters or more, with its source and its place in both texts. */
CREATE VIEW copies AS
SELECT o.id AS title, o.pos, o.query_pos, o.length, substr(e.body, o.query_pos, o.length) AS passage
FROM essays AS e, dynsa_overlaps('books_idx', e.body, 20) AS o;

SELECT title, pos, query_pos, trim(passage) FROM copies ORDER BY query_pos;
-- Moby-Dick|48|1|Having little or no money in my purse
-- A Tale of Two Cities|26|60|It was the worst of times

/* The percentage of the essay that is copied. */
SELECT 100 * sum(length) / (SELECT length(body) FROM essays) FROM copies;
-- 55
