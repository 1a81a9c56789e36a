-- Whether the rows of the table `made` say anything else than the week's last ones.
WITH before AS (
    SELECT * EXCLUDE as_of FROM {table}
    WHERE week_end = $week AND as_of = (SELECT max(as_of) FROM {table} WHERE week_end = $week AND as_of <= $day)
), today AS (
    SELECT * EXCLUDE as_of FROM made
)
SELECT (SELECT (count(*), bit_xor(hash(before))) FROM before) IS DISTINCT FROM (SELECT (count(*), bit_xor(hash(today))) FROM today)
