"""The store on PostgreSQL, and the only package that imports psycopg."""
