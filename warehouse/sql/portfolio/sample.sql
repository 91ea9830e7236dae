-- By a hash, so that it is the same every time and no cycle in the rows can bias it.
SELECT ${columns} FROM ${rows} WHERE hash(_row) % ${one_in} = 0
