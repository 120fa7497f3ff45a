"""One HTML page that says what a record of failures tells of those to come."""
