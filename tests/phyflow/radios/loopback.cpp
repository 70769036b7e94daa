// A SoapySDR module for the tests: a radio with two channels, each of which hears what it transmits.
//
// Its arguments give it a real driver's faults. Counts are in samples.
//   most_per_write=N   takes at most N samples in one write
//   timeout_every=N    every Nth read and every Nth write times out
//   overflow_every=N   drops a transfer after every N samples, and reports that
//   unplug_after=N     fails for good after N samples in either direction
//   locked=1           cannot be opened, for want of permission
//   queue=N            takes N samples before they are due, and drops them if the stream is closed
//   lose_every=N       drops 50 ms after every N samples, and does not report that
//   log=PATH           on closing, writes how many bursts it was given and the samples of an unended one
//
// Under the name "hackrf" it ignores the end of a burst and sends only full buffers. Under the name "uhd" it is a
// B210: it lists rates up to a clock that it raises when asked, needs a timed start for two channels and as many
// channels in both directions, and has other ports for transmitting. It also has a clock, which counts the samples that
// it receives, stamps each read with that, sends a burst at its time, and reports one that is late.
//   late=1             lets a second pass in the write of a timed burst, and reports that as late

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <complex>
#include <deque>
#include <fstream>
#include <limits>
#include <mutex>
#include <random>
#include <stdexcept>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;

constexpr size_t kChannels = 2;
constexpr size_t kMtu = 1020;
constexpr long long kUptimeNs = 5'000'000'000;
constexpr size_t kNever = std::numeric_limits<size_t>::max();

struct Stream {
    int direction;
    std::vector<size_t> channels;
    size_t calls = 0;
    size_t samples = 0;
    Clock::time_point began = Clock::now();
};

struct Channel {
    std::array<double, 2> frequency{}, gain{};
    // A burst goes on the air once it has ended, so that a slow computer puts no gap into it.
    std::vector<Sample> pending;
    std::deque<Sample> air;
};

size_t count(const SoapySDR::Kwargs &args, const char *key) {
    return args.count(key) ? std::stoull(args.at(key)) : kNever;
}

class Loopback : public SoapySDR::Device {
public:
    explicit Loopback(const SoapySDR::Kwargs &args)
        : args_(args), is_usrp_(args.at("driver") == "uhd"), is_hackrf_(args.at("driver") == "hackrf") {
        if (args.count("locked")) throw std::runtime_error("Permission denied");
    }

    ~Loopback() override {
        if (args_.count("log")) std::ofstream(args_.at("log")) << bursts_ << " " << channels_[0].pending.size() + dropped_;
    }

    size_t getNumChannels(int) const override { return kChannels; }
    bool getFullDuplex(int, size_t) const override { return true; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"LOOP"}; }
    void setAntenna(int side, size_t, const std::string &name) override {
        if (name != (!is_usrp_ ? "LOOP" : side == SOAPY_SDR_TX ? "TX/RX" : "RX2")) throw std::runtime_error("no such antenna");
    }

    SoapySDR::Range getGainRange(int, size_t) const override { return {is_usrp_ ? 0.0 : -60.0, 30, 1}; }
    void setGain(int side, size_t channel, double db) override { at(channel)->gain[side] = db; }
    double getGain(int side, size_t channel) const override { return channels_[channel].gain[side]; }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{50e6, 6e9}}; }
    void setFrequency(int side, size_t channel, double hz, const SoapySDR::Kwargs &) override {
        at(channel)->frequency[side] = hz;
    }
    double getFrequency(int side, size_t channel) const override { return channels_[channel].frequency[side]; }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { 
        return {{200e3, is_usrp_ ? std::max(16e6, rate_.load()) : 20e6}};
    }
    bool hasHardwareTime(const std::string &) const override { return is_usrp_; }
    long long getHardwareTime(const std::string &) const override { return time_of(heard_); }
    void setSampleRate(int, size_t, double rate) override { rate_ = rate; }
    double getSampleRate(int, size_t) const override { return rate_; }

    std::vector<std::string> getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    SoapySDR::Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &channels,
                                  const SoapySDR::Kwargs &) override {
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("only CF32");
        return reinterpret_cast<SoapySDR::Stream *>(new Stream{direction, channels});
    }
    void closeStream(SoapySDR::Stream *handle) override { delete &stream(handle); }
    size_t getStreamMTU(SoapySDR::Stream *) const override { return kMtu; }
    int activateStream(SoapySDR::Stream *handle, int flags, long long time_ns, size_t) override {
        Stream &own = stream(handle);
        const size_t channels = own.channels.size(), opposite = streaming_[1 - own.direction];
        const bool is_timed = (flags & SOAPY_SDR_HAS_TIME) && time_ns > kUptimeNs;
        if (is_usrp_ && own.direction == SOAPY_SDR_RX && channels > 1 && !is_timed) return SOAPY_SDR_STREAM_ERROR;
        if (is_usrp_ && opposite > 0 && opposite != channels) return SOAPY_SDR_STREAM_ERROR;
        streaming_[own.direction] = channels;
        own.began = Clock::now();
        own.samples = 0;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream *handle, int, long long) override {
        Stream &own = stream(handle);
        const double passed = std::chrono::duration<double>(Clock::now() - own.began).count() * rate_;
        if (own.direction == SOAPY_SDR_TX && own.samples > passed) dropped_ += size_t(own.samples - passed);
        streaming_[own.direction] = 0;
        return 0;
    }

    int readStream(SoapySDR::Stream *handle, void *const *buffers, size_t wanted, int &flags, long long &time_ns,
                   long) override {
        Stream &own = stream(handle);
        const size_t before = own.samples, every = count(args_, "overflow_every");
        const int taken = advance(own, wanted);
        const std::lock_guard lock(mutex_);
        for (size_t place = 0; taken > 0 && place < own.channels.size(); place++) {
            Channel *channel = &channels_.at(own.channels[place]);
            const float gain = std::pow(10.0, channel->gain[SOAPY_SDR_RX] / 20);
            std::generate_n(static_cast<Sample *>(buffers[place]), taken, [&] {
                Sample heard(noise_(random_), noise_(random_));
                if (!channel->air.empty()) {
                    heard += channel->air.front();
                    channel->air.pop_front();
                }
                return gain * heard;
            });
        }
        if (is_usrp_ && taken > 0) {
            flags |= SOAPY_SDR_HAS_TIME;
            time_ns = time_of(heard_.fetch_add(taken));
        }
        const size_t lose_every = count(args_, "lose_every");
        if (own.samples / lose_every != before / lose_every) own.began += std::chrono::milliseconds(50);
        return own.samples / every != before / every ? SOAPY_SDR_OVERFLOW : taken;
    }

    int writeStream(SoapySDR::Stream *handle, const void *const *buffers, size_t given, int &flags, long long time_ns,
                    long) override {
        Stream &own = stream(handle);
        const int taken = advance(own, std::min(given, count(args_, "most_per_write")));
        // As some drivers do, it ends the burst with the packet that it sends, whatever was left over.
        const bool is_last = (flags & SOAPY_SDR_END_BURST) && (given > kMtu || size_t(taken) == given);
        const bool ends = is_last && (!is_hackrf_ || own.samples % kMtu == 0);
        const std::lock_guard lock(mutex_);
        if (flags & SOAPY_SDR_HAS_TIME) {
            if (!is_usrp_ || !channels_[0].pending.empty()) return SOAPY_SDR_NOT_SUPPORTED;
            start_ = std::llround((time_ns - kUptimeNs) * 1e-9 * rate_);
            late_ += args_.count("late");
            heard_ += args_.count("late") * size_t(rate_);
        }
        for (size_t place = 0; taken > 0 && place < own.channels.size(); place++) {
            Channel *channel = &channels_.at(own.channels[place]);
            const auto *samples = static_cast<const Sample *>(buffers[place]);
            channel->pending.insert(channel->pending.end(), samples, samples + taken);
            const bool is_silent = std::all_of(samples, samples + taken, [](Sample x) { return x == 0.0f; });
            if (ends || (is_silent && size_t(taken) == kMtu)) transmit(*channel);
        }
        bursts_ += ends && taken > 0;
        return taken;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &, long) override {
        return late_.exchange(0) ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_TIMEOUT;
    }

private:
    long long time_of(size_t sample) const { return kUptimeNs + std::llround(sample * 1e9 / rate_); }

    struct Locked {
        std::unique_lock<std::mutex> lock;
        Channel *channel;
        Channel *operator->() { return channel; }
    };

    Locked at(size_t channel) { return {std::unique_lock(mutex_), &channels_.at(channel)}; }
    static Stream &stream(SoapySDR::Stream *handle) { return *reinterpret_cast<Stream *>(handle); }

    // Waits for the time of the samples that one call moves, and returns their number or an error.
    int advance(Stream &own, size_t wanted) {
        unplugged_ = unplugged_ || own.samples >= count(args_, "unplug_after");
        if (unplugged_) return SOAPY_SDR_STREAM_ERROR;
        if (++own.calls % count(args_, "timeout_every") == 0) return SOAPY_SDR_TIMEOUT;
        const size_t moved = std::min(wanted, kMtu);
        own.samples += moved;
        const double ahead = own.direction == SOAPY_SDR_TX && args_.count("queue") ? count(args_, "queue") : 0;
        std::this_thread::sleep_until(own.began + std::chrono::duration<double>((own.samples - ahead) / rate_));
        return moved;
    }

    void transmit(Channel &channel) {
        const double turns = (channel.frequency[SOAPY_SDR_TX] - channel.frequency[SOAPY_SDR_RX]) / rate_;
        const double gain = std::abs(turns) < 0.5 ? std::pow(10.0, channel.gain[SOAPY_SDR_TX] / 20) : 0;
        const bool has_signal = std::any_of(channel.pending.begin(), channel.pending.end(), [](Sample x) { return x != 0.0f; });
        if (has_signal && start_ > heard_ + channel.air.size()) channel.air.resize(start_ - heard_);
        for (size_t n = 0; has_signal && n < channel.pending.size(); n++) {
            channel.air.push_back(channel.pending[n] * Sample(std::polar(gain, 2 * M_PI * turns * n)));
        }
        channel.pending.clear();
    }

    const SoapySDR::Kwargs args_;
    const bool is_usrp_, is_hackrf_;
    std::array<std::atomic<size_t>, 2> streaming_{};
    std::atomic<size_t> dropped_{0};
    // A read or write holds it for all its channels, which keeps them in step.
    std::mutex mutex_;
    std::array<Channel, kChannels> channels_;
    std::atomic<double> rate_{1e6};
    std::atomic<bool> unplugged_{false};
    std::atomic<size_t> bursts_{0}, heard_{0}, late_{0};
    // The sample with which the latest timed burst begins.
    size_t start_ = 0;
    std::minstd_rand random_;
    // A power of -60 dBFS.
    std::uniform_real_distribution<float> noise_{-0.001225f, 0.001225f};
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    if (args.count("serial") && args.at("serial") != "7e57") return {};
    return {{{"label", "Loopback, for tests"}, {"serial", "7e57"}}};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new Loopback(args); }

const SoapySDR::Registry registered("phyflow_loopback", &find, &make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry as_hackrf("hackrf", &find, &make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry as_usrp("uhd", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace
