"""The write path. In call order: `operations`, `collection_writer`, `document_writer`, `edge_buffer`,
`edge_index_writer`, `writer` and `write_buffer`.
"""
