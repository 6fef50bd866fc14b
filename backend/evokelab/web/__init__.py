"""Flask routes, Socket.IO handlers and access control."""
