from tests.tasks.delinquency.books import checks_as_plain_sql as checks_as_plain_sql
