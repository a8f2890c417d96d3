// The air between stand-in devices, and the settings through which a test sees and disturbs them.
// Time is a count of samples, and moves only as a driver consumes them.

#include <algorithm>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <cstdint>
#include <cstring>
#include <deque>
#include <fstream>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#define EXPORT extern "C" __attribute__((visibility("default")))

using Sample = std::complex<float>;
using Lock = std::unique_lock<std::mutex>;

struct Burst {
    int64_t at;
    size_t channel;
    std::vector<Sample> samples;
};

struct Station {
    std::map<std::string, std::string> settings;
    std::deque<Burst> sent;
    uint32_t noise = 1;

    std::string text(const std::string& key, const std::string& fallback = "") const {
        auto i = settings.find(key);
        return i == settings.end() ? fallback : i->second;
    }
    double number(const std::string& key, double fallback = 0) const {
        auto i = settings.find(key);
        return i == settings.end() ? fallback : std::stod(i->second);
    }
    void put(const std::string& key, double value) {
        char text[32];
        snprintf(text, sizeof text, "%.15g", value);
        settings[key] = text;
    }
    // frequency is a channel's own, if it has an oscillator to itself.
    double frequency(const std::string& side, size_t channel) const {
        return number(side + "_freq" + std::to_string(channel), number(side + "_freq"));
    }
    void count(const std::string& key) { put(key, number(key) + 1); }
    // take returns an injected fault's size, once.
    int64_t take(const std::string& key) {
        int64_t size = number(key);
        settings.erase(key);
        return size;
    }

    void send(int64_t at, size_t channel, const Sample* x, size_t n) {
        while (!sent.empty() && sent.front().at < at - 8000000) sent.pop_front();
        if (std::any_of(x, x + n, [](Sample v) { return v != Sample(); })) {
            sent.push_back({at, channel, {x, x + n}});
            count("bursts");
        }
    }
};

struct Air {
    std::mutex mutex;
    std::condition_variable changed;
    std::map<std::string, Station> stations;
    std::map<std::string, std::vector<Sample>> recordings;

    // add mixes in what overlaps of a signal that lies shift turns per sample off the receiver.
    static void add(Sample* out, int64_t at, int64_t n, const std::vector<Sample>& x, int64_t start, double shift, float gain) {
        int64_t from = std::max(at, start), to = std::min<int64_t>(at + n, start + x.size());
        if (from >= to || std::abs(shift) > 0.36) return; // further off, the receiver's filter stops it
        auto turn = std::polar<double>(gain, 2 * M_PI * std::fmod(shift * from, 1)), step = std::polar(1.0, 2 * M_PI * shift);
        for (int64_t i = from; i < to; i++, turn *= step) out[i - at] += x[i - start] * Sample(turn);
    }

    // hear gives what reaches a channel: all stations, itself too, noise, and a recording in a loop.
    void hear(Station& rx, size_t channel, int64_t at, Sample* out, size_t n) {
        double centre = rx.frequency("rx", channel), rate = rx.number("rate");
        auto noise = [&] { return int32_t(rx.noise = rx.noise * 1664525 + 1013904223) * (0.005f / 0x80000000u); };
        std::generate(out, out + n, [&] { float i = noise(); return Sample(i, noise()); });
        for (auto& [serial, tx] : stations) {
            double shift = (tx.frequency("tx", channel) - centre) / rate;
            float gain = 0.5 * tx.number("coupling", 1);
            for (auto& b : tx.sent)
                if (b.channel == channel) add(out, at, n, b.samples, b.at, shift, gain);
        }
        if (auto path = rx.text("play"); !path.empty()) {
            auto& x = recording(path);
            for (int64_t start = at - at % x.size(); start < at + int64_t(n); start += x.size())
                add(out, at, n, x, start, (rx.number("play_freq") - centre) / rate, 0.5);
        }
    }

    const std::vector<Sample>& recording(const std::string& path) {
        auto& x = recordings[path];
        if (x.empty()) {
            std::ifstream file(path, std::ios::binary | std::ios::ate);
            x.resize(file.tellg() / sizeof(Sample));
            file.seekg(0).read(reinterpret_cast<char*>(x.data()), x.size() * sizeof(Sample));
        }
        return x;
    }
};

static Air& air = *new Air; // never destroyed, since library threads outlive main

// A device exists from its first setting. Setting "forget" takes all that it has sent off the air.
EXPORT void standin_set(const char* serial, const char* key, const char* value) {
    Lock lock(air.mutex);
    air.stations[serial].settings[key] = value;
    if (!strcmp(key, "forget")) air.stations[serial].sent.clear();
    air.changed.notify_all();
}

EXPORT const char* standin_get(const char* serial, const char* key) {
    static std::string value;
    Lock lock(air.mutex);
    return (value = air.stations.at(serial).text(key)).c_str();
}
