"""Sends one octet over and over from a GNU Radio ZMQ sink, until its input is closed."""

import sys

from gnuradio import blocks, gr, zeromq

pattern, address, octet = sys.argv[1:]
sink_name = {"push_pull": "push", "pub_sub": "pub", "req_rep": "rep"}[pattern]
graph = gr.top_block()
source = blocks.vector_source_b([int(octet)] * 1000, True)
graph.connect(source, blocks.throttle(1, 1e5), getattr(zeromq, f"{sink_name}_sink")(1, 1, address, 100))
graph.start()
sys.stdin.read()
