from .sender import sender_terms as sender_terms
