"""The stream graph of the benchmark in GNU Radio. Prints the seconds that it runs for."""

import math
import time

from gnuradio import analog, blocks, filter, gr

TAPS = [1 / 64] * 64

graph = gr.top_block()
graph.connect(
    blocks.file_source(gr.sizeof_gr_complex, "noise.cf32"),
    blocks.rotator_cc(-2 * math.pi * 0.1),
    filter.fir_filter_ccf(4, TAPS),
    analog.quadrature_demod_cf(1.0),
    blocks.null_sink(gr.sizeof_float),
)
began = time.perf_counter()
graph.run()
print(time.perf_counter() - began)
