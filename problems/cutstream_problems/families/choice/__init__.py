"""Planning under customer choice. Every kind reduces to weighted rank lists over binary options."""
