"""Takes samples or PDUs from phyflow with GNU Radio's own blocks, changes them, and sends them back."""

import sys

import pmt
from gnuradio import blocks, gr, pdu, zeromq

kind, pattern, from_phyflow, tags = sys.argv[1:]
source_name, sink_name = {"push_pull": ("pull", "push"), "pub_sub": ("sub", "pub"), "req_rep": ("req", "rep")}[pattern]
graph = gr.top_block()
if kind == "pdu":
    source = getattr(zeromq, f"{source_name}_msg_source")(from_phyflow, 100, False)
    sink = getattr(zeromq, f"{sink_name}_msg_sink")("tcp://127.0.0.1:*", 100, True)
    change = pdu.pdu_set(pmt.intern("rate"), pmt.from_long(54))
    graph.msg_connect(source, "out", change, "pdus")
    graph.msg_connect(change, "pdus", sink, "in")
else:
    source = getattr(zeromq, f"{source_name}_source")(gr.sizeof_gr_complex, 1, from_phyflow, 100, tags == "true")
    sink = getattr(zeromq, f"{sink_name}_sink")(gr.sizeof_gr_complex, 1, "tcp://127.0.0.1:*", 100, tags == "true")
    change = blocks.rotator_cc(2 * 3.141592653589793 * 50e3 / 20e6)
    graph.connect(source, change, sink)
graph.start()
print(sink.last_endpoint(), flush=True)
sys.stdin.read()
graph.stop()
graph.wait()
