// A SoapySDR module. A device has timestamps as a LimeSDR does or, with timed=0, none as a Pluto.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>
#include <stdexcept>

#include "air.hpp"

namespace {

using namespace SoapySDR;
using Names = std::vector<std::string>;

constexpr size_t mtu = 1020, txDepth = 100000;
constexpr long long clockAtStart = 123456789012; // ns

struct Pipe {
    int direction;
    std::vector<size_t> channels;
};

class StandIn : public Device {
    Station& s;
    bool timed, sends = false, dropping = false;
    int64_t position = 0, txPosition = 0;
    std::deque<std::pair<int, int64_t>> messages;

    static Pipe& pipe(Stream* p) { return *reinterpret_cast<Pipe*>(p); }
    static std::string key(int d, const char* name) { return (d == SOAPY_SDR_RX ? "rx_" : "tx_") + std::string(name); }
    double get(const std::string& k, double fallback = 0) const { Lock lock(air.mutex); return s.number(k, fallback); }
    std::string text(const std::string& k, const std::string& fallback) const { Lock lock(air.mutex); return s.text(k, fallback); }
    void put(const std::string& k, double v) { Lock lock(air.mutex); s.put(k, v); }
    void put(const std::string& k, const std::string& v) { Lock lock(air.mutex); s.settings[k] = v; }
    long long time(int64_t at) const { return clockAtStart + ticksToTimeNs(at, s.number("rate")); }

    int writeTimed(Pipe& p, const void* const* in, size_t n, int flags, long long ns) {
        bool first = !s.number("sending");
        s.put("sending", !(flags & SOAPY_SDR_END_BURST));
        int64_t at = flags & SOAPY_SDR_HAS_TIME ? timeNsToTicks(ns - clockAtStart, s.number("rate")) : txPosition;
        if (first) {
            int fault = s.take("late") || at < position ? SOAPY_SDR_TIME_ERROR : s.take("underflow") ? SOAPY_SDR_UNDERFLOW : s.take("sequence") ? SOAPY_SDR_CORRUPTION : 0;
            if ((dropping = fault)) messages.emplace_back(fault, at);
        }
        for (size_t i = 0; i < p.channels.size() && !dropping; i++) s.send(at, p.channels[i], static_cast<const Sample*>(in[i]), n);
        txPosition = at + n;
        return n;
    }

public:
    explicit StandIn(Station& station) : s(station), timed(station.number("timed", 1)) { put("open", 1); }
    ~StandIn() override { put("open", 0); }

    std::string getHardwareKey() const override { return "Stand-in"; }
    size_t getNumChannels(int) const override { return 2; }
    bool getFullDuplex(int, size_t) const override { return get("duplex", 1); }
    bool hasHardwareTime(const std::string&) const override { return timed; }
    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string& name) override { put("clock_source", name); }
    Names listSensors() const override { return {"ref_locked"}; }
    std::string readSensor(const std::string& name) const override { return get(name, 1) ? "true" : "false"; }
    Names listAntennas(int, size_t) const override { return {"LOW", "HIGH"}; }
    void setAntenna(int d, size_t, const std::string& name) override { put(key(d, "antenna"), name); }
    std::string getAntenna(int d, size_t) const override { return text(key(d, "antenna"), "LOW"); }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { put("agc", automatic); }
    bool hasDCOffsetMode(int, size_t) const override { return true; }
    void setDCOffsetMode(int, size_t, bool automatic) override { put("dc_correction", automatic); }
    Range getGainRange(int, size_t) const override { return {-12, 61}; }
    void setGain(int d, size_t, double v) override { put(key(d, "gain"), v); }
    double getGain(int d, size_t) const override { return get(key(d, "gain")); }
    // With lo_each, the second channel has an oscillator of its own.
    std::string tuning(int d, size_t c) const { return key(d, c > 0 && get("lo_each") ? "freq1" : "freq"); }
    void setFrequency(int d, size_t c, double v, const Kwargs&) override { put(tuning(d, c), std::min(v, get("highest", 6e9))); }
    double getFrequency(int d, size_t c) const override { return get(tuning(d, c)); }
    RangeList getBandwidthRange(int, size_t) const override { return {{1.5e6, 1.5e6}, {12e6, 12e6}, {14e6, 28e6}}; }
    void setBandwidth(int d, size_t, double v) override { put(key(d, "bandwidth"), v); }
    double getSampleRate(int, size_t) const override { return get("rate"); }
    void setSampleRate(int, size_t, double v) override {
        if (v > 40e6) throw std::runtime_error("rate out of range");
        put("rate", v - 0.03); // as a fractional synthesiser leaves it
    }

    Stream* setupStream(int d, const std::string& format, const std::vector<size_t>& channels, const Kwargs&) override {
        if (format != "CF32") throw std::runtime_error("the stand-in has only CF32");
        if (d == SOAPY_SDR_TX) put("tx_streams", get("tx_streams") + 1);
        return reinterpret_cast<Stream*>(new Pipe{d, channels});
    }
    void closeStream(Stream* p) override { delete &pipe(p); }
    size_t getStreamMTU(Stream*) const override { return mtu; }

    int activateStream(Stream* p, int, long long, size_t) override {
        Lock lock(air.mutex);
        if (pipe(p).direction == SOAPY_SDR_RX) s.put("streaming", 1);
        else if (!timed) sends = true, txPosition = position + 4321, s.put("sending", 1);
        return 0;
    }

    int deactivateStream(Stream* p, int, long long) override {
        Lock lock(air.mutex);
        if (pipe(p).direction == SOAPY_SDR_RX) s.put("streaming", 0);
        else if (!timed) sends = false, s.put("sending", 0);
        return 0;
    }

    int readStream(Stream* p, void* const* out, size_t n, int& flags, long long& ns, long) override {
        Lock lock(air.mutex);
        if (s.number("unplugged")) return SOAPY_SDR_STREAM_ERROR;
        if (!s.number("streaming") || s.number("mute")) return SOAPY_SDR_TIMEOUT;
        if (int64_t lost = s.take("overflow")) return position += lost, air.changed.notify_all(), SOAPY_SDR_OVERFLOW;
        position += s.take("silent_loss");
        n = std::min(n, mtu);
        air.changed.wait(lock, [&] { return !sends || txPosition >= position + int64_t(n); });
        for (size_t i = 0; i < pipe(p).channels.size(); i++) air.hear(s, pipe(p).channels[i], position, static_cast<Sample*>(out[i]), n);
        if (timed) flags |= SOAPY_SDR_HAS_TIME, ns = time(position);
        s.put("position", position += n);
        air.changed.notify_all();
        return n;
    }

    int writeStream(Stream* p, const void* const* in, size_t n, int& flags, long long ns, long us) override {
        Lock lock(air.mutex);
        n = std::min(n, mtu);
        if (timed) return s.number("sending") && s.take("jam") ? SOAPY_SDR_TIMEOUT : writeTimed(pipe(p), in, n, flags, ns);
        if (!air.changed.wait_for(lock, std::chrono::microseconds(us), [&] { return txPosition < position + int64_t(txDepth); })) return SOAPY_SDR_TIMEOUT;
        if (int64_t gap = s.take("underflow")) txPosition += gap, messages.emplace_back(SOAPY_SDR_UNDERFLOW, 0);
        s.send(txPosition, 0, static_cast<const Sample*>(in[0]), n);
        txPosition += n;
        air.changed.notify_all();
        return n;
    }

    int readStreamStatus(Stream*, size_t&, int& flags, long long& ns, long) override {
        Lock lock(air.mutex);
        if (messages.empty()) return SOAPY_SDR_TIMEOUT;
        auto [code, at] = messages.front();
        messages.pop_front();
        if (timed) flags = SOAPY_SDR_HAS_TIME, ns = time(at);
        return code;
    }
};

KwargsList find(const Kwargs& hint) {
    Lock lock(air.mutex);
    KwargsList found;
    for (auto& [serial, s] : air.stations)
        if (!hint.count("serial") || hint.at("serial") == serial) found.push_back({{"serial", serial}, {"label", "Stand-in"}});
    return found;
}

Registry registration("standin", find, [](const Kwargs& args) -> Device* { return new StandIn(air.stations.at(args.at("serial"))); }, SOAPY_SDR_ABI_VERSION);

} // namespace
