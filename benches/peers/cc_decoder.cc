// Prints the rate of GNU Radio's Viterbi decoder in Mb/s: K = 7, rate 1/2, frames of 12000 bits.
#include <gnuradio/fec/cc_decoder.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <random>

int main() {
    const int bits = 12000, frames = 100;
    auto decoder = gr::fec::code::cc_decoder::make(bits, 7, 2, {79, 109}, 0, -1, CC_TERMINATED, false);
    // The word of zeros in noise, which takes as long as any other.
    std::mt19937 random;
    std::normal_distribution<float> noise(80, 24);
    std::vector<unsigned char> soft(2 * (bits + 6)), decoded(bits + 64);
    for (auto& value : soft) value = std::clamp(noise(random), 0.0f, 255.0f);
    double least = 1e9;
    for (int run = 0; run < 15; run++) {
        auto began = std::chrono::steady_clock::now();
        for (int frame = 0; frame < frames; frame++) decoder->generic_work(soft.data(), decoded.data());
        least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
    }
    if (std::count(decoded.begin(), decoded.begin() + bits, 0) < bits - 100) return 1;
    std::printf("%f\n", bits * frames / least / 1e6);
}
