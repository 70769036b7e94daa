// Prints the rates of libfec's RS(204, 188) decoder in Mb/s: for clean words, and with 8 errors.
extern "C" {
#include <fec.h>
}

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <random>
#include <vector>

int main() {
    const int words = 2000;
    void* code = init_rs_char(8, 0x11d, 0, 1, 16, 51);
    std::mt19937 random;
    for (int errors : {0, 8}) {
        std::vector<unsigned char> sent(204 * words);
        for (auto* word = sent.data(); word < sent.data() + sent.size(); word += 204) {
            std::generate(word, word + 188, std::ref(random));
            encode_rs_char(code, word, word + 188);
            for (int error = 0; error < errors; error++) word[25 * error + random() % 25] ^= 1 + random() % 255;
        }
        double least = 1e9;
        for (int run = 0; run < 15; run++) {
            auto received = sent;
            auto began = std::chrono::steady_clock::now();
            for (int word = 0; word < words; word++) {
                if (decode_rs_char(code, &received[204 * word], nullptr, 0) != errors) return 1;
            }
            least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
        }
        std::printf("%f\n", 188 * 8 * words / least / 1e6);
    }
}
