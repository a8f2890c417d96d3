// A UHD module whose devices are USRPs of the family that their "product" setting names.
#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <utility>

#include "air.hpp"

namespace uhd::rfnoc { struct action_info; }

namespace {

using namespace uhd;
using Names = std::vector<std::string>;

// The air's time, in seconds, for devices that do not stream yet. Pulses come at whole seconds.
double idle = 0;

struct Board {
    Station& s;
    double origin = 0;   // the air's time when the device's was 0
    int64_t position = 0; // on the air, of the next sample to be received
    bool started = false, running = false, lateCommand = false;
    double armed = -1; // the pulse at which the time becomes 0
    std::deque<async_metadata_t> messages = {};

    double rate() const { return s.number("rate"); }
    double now() const { return started ? position / rate() : idle; }
    int64_t place(time_spec_t t) const { return (t + origin).to_ticks(rate()); }
    time_spec_t time(int64_t at) const { return time_spec_t::from_ticks(at, rate()) - origin; }

    time_spec_t lastPulse() {
        if (!s.number("pps", 1)) return 0.0;
        idle += 0.25;
        if (armed >= 0 && idle >= armed) s.put("origin", origin = armed), armed = -1;
        return std::floor(idle) - origin;
    }

    void tell(async_metadata_t::event_code_t code, int64_t at, size_t channels) {
        for (size_t c = 0; c < channels; c++) messages.push_back({c, true, time(at), code, {}});
    }
};

struct Receiver : rx_streamer {
    std::shared_ptr<Board> b;
    std::vector<size_t> channels;

    size_t get_num_channels() const override { return channels.size(); }
    size_t get_max_num_samps() const override { return 2000; }

    void issue_stream_cmd(const stream_cmd_t& c) override {
        Lock lock(air.mutex);
        b->running = c.stream_mode == stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
        if (b->running) {
            if (c.stream_now && channels.size() > 1) throw uhd::runtime_error("several channels need a timed start");
            b->lateCommand = b->s.take("late_command") || (!c.stream_now && c.time_spec.get_real_secs() + b->origin < b->now());
            b->position = c.stream_now ? std::llround(b->now() * b->rate()) : b->place(c.time_spec);
            b->started = true, b->running = !b->lateCommand;
        }
        b->s.put("streaming", b->running);
    }

    size_t recv(const buffs_type& out, size_t n, rx_metadata_t& m, double timeout, bool) override {
        Lock lock(air.mutex);
        Station& s = b->s;
        m.reset();
        if (timeout < 0.01) throw uhd::value_error("the timeout did not arrive");
        if (s.number("unplugged")) throw uhd::io_error("usb rx6 transfer status: LIBUSB_TRANSFER_NO_DEVICE");
        auto fail = [&](rx_metadata_t::error_code_t code) { return m.error_code = code, 0; };
        if (std::exchange(b->lateCommand, false)) return fail(rx_metadata_t::ERROR_CODE_LATE_COMMAND);
        if (s.take("stall")) b->running = false;
        if (!b->running || s.number("mute")) return fail(rx_metadata_t::ERROR_CODE_TIMEOUT);
        if (s.take("broken_chain")) return b->running = false, fail(rx_metadata_t::ERROR_CODE_BROKEN_CHAIN);
        if (int64_t lost = s.take("overflow")) return b->position += lost, fail(rx_metadata_t::ERROR_CODE_OVERFLOW);
        if (int64_t lost = s.take("bad_packet")) return b->position += lost, fail(rx_metadata_t::ERROR_CODE_BAD_PACKET);
        for (size_t i = 0; i < channels.size(); i++) air.hear(s, channels[i], b->position, static_cast<Sample*>(out[i]), n);
        m.has_time_spec = true, m.time_spec = b->time(b->position);
        s.put("position", b->position += n);
        return n;
    }

    // Later releases require this.
    void post_input_action(const std::shared_ptr<rfnoc::action_info>&, size_t) {}
};

struct Sender : tx_streamer {
    std::shared_ptr<Board> b;
    std::vector<size_t> channels;

    size_t get_num_channels() const override { return channels.size(); }
    size_t get_max_num_samps() const override { return 2000; }

    size_t send(const buffs_type& in, size_t n, const tx_metadata_t& m, double) override {
        Lock lock(air.mutex);
        Station& s = b->s;
        s.put("sending", !m.end_of_burst);
        if (n == 0) return 0;
        if (!m.has_time_spec || !m.start_of_burst) throw uhd::value_error("a burst without a time would go out at once");
        if (s.take("jam")) return s.put("sending", 1), n / 2;
        int64_t at = b->place(m.time_spec);
        size_t sent = n;
        auto outcome = async_metadata_t::EVENT_CODE_BURST_ACK;
        if (s.take("late") || at < b->position) sent = 0, outcome = async_metadata_t::EVENT_CODE_TIME_ERROR;
        else if (s.take("underflow")) sent = n / 8, outcome = async_metadata_t::EVENT_CODE_UNDERFLOW;
        else if (s.take("sequence")) sent = 0, outcome = async_metadata_t::EVENT_CODE_SEQ_ERROR;
        for (size_t i = 0; i < channels.size(); i++) s.send(at, channels[i], static_cast<const Sample*>(in[i]), sent);
        s.put("last_length", n);
        // A late burst earns a message for each of its packets.
        for (size_t i = 0; i < (outcome == async_metadata_t::EVENT_CODE_TIME_ERROR ? n : 1); i += get_max_num_samps())
            b->tell(outcome, at + i, channels.size());
        return n;
    }

    bool recv_async_msg(async_metadata_t& m, double timeout) override {
        Lock lock(air.mutex);
        if (timeout != 0) throw uhd::value_error("waiting for messages would hold up the stream");
        if (b->messages.empty()) return false;
        m = b->messages.front();
        b->messages.pop_front();
        return true;
    }

    void post_output_action(const std::shared_ptr<rfnoc::action_info>&, size_t) {}
};

class Device : public device {
    std::shared_ptr<Board> b;
    bool agile; // a B2xx, with any clock and an adjustable filter
    double clock;

    template <class T> property<T>& add(const fs_path& path) { return _tree->create<T>(fs_path("/mboards/0") / path); }

    // number makes a property that a test can read as a setting.
    template <class Coerce> void number(const fs_path& path, std::string key, double first, Coerce coerce) {
        add<double>(path).set_coercer([=](double v) {
            Lock lock(air.mutex);
            return b->s.put(key, coerce(v)), coerce(v);
        }).set(first);
    }

    void choice(const fs_path& path, std::string key, Names options) {
        add<Names>(path / "options").set(options);
        add<std::string>(path / "value").set_coercer([=](std::string v) {
            Lock lock(air.mutex);
            if (!std::count(options.begin(), options.end(), v)) throw uhd::value_error("no such " + key);
            return b->s.settings[key] = b->s.text("stuck_" + key, v);
        }).set(options[0]);
    }

    void lock(const fs_path& path, std::string key) {
        add<sensor_value_t>(path / "sensors" / key).set_publisher([=] {
            Lock lock(air.mutex);
            if (b->s.number("broken_sensors")) throw uhd::io_error("the sensor does not answer");
            return sensor_value_t(key, b->s.number(key, 1) != 0, "locked", "unlocked");
        });
    }

    void channel(std::string side, std::string c) {
        fs_path dsp = fs_path(side + "_dsps") / c, front = fs_path("dboards/A") / (side + "_frontends") / c;
        double sign = side == "rx" ? -1 : 1;
        meta_range_t band(70e6, 6e9), shift(-clock / 2, clock / 2), filter = agile ? meta_range_t(2e5, 56e6) : meta_range_t(100e6, 100e6);
        meta_range_t gain = side == "rx" ? meta_range_t(0, 76, 1) : meta_range_t(0, 89.75, 0.25);
        number(dsp / "rate/value", "rate", 1e6, [=](double v) { return clock / std::max(std::round(clock / v), 1.0); });
        std::string own = agile || c == "0" ? "" : c; // a B2xx has one oscillator for both channels
        number(front / "freq/value", side + "_lo" + own, 1e9, [=](double v) { return band.clip(v); });
        _tree->access<double>(fs_path("/mboards/0") / front / "freq/value").set_publisher([=] {
            Lock lock(air.mutex);
            return b->s.number(side + "_lo" + own);
        });
        number(dsp / "freq/value", side + "_shift", 0, [=](double v) {
            b->s.put(side + "_freq" + own, b->s.number(side + "_lo" + own) + sign * shift.clip(v));
            return shift.clip(v);
        });
        number(front / "bandwidth/value", side + "_bandwidth", filter.stop(), [=](double v) { return filter.clip(v); });
        number(front / "gains/PGA/value", side + "_gain" + c, 0, [=](double v) { return gain.clip(v, true); });
        add<meta_range_t>(dsp / "freq/range").set(shift);
        add<meta_range_t>(front / "freq/range").set(band);
        add<meta_range_t>(front / "bandwidth/range").set(filter);
        add<meta_range_t>(front / "gains/PGA/range").set(gain);
        add<std::string>(front / "name").set("stand-in");
        choice(front / "antenna", side + "_antenna", side == "rx" ? Names{"TX/RX", "RX2"} : Names{"TX/RX"});
        lock(front, "lo_locked");
    }

    void pickClock(const std::string& product, const device_addr_t& args) {
        const std::map<std::string, std::vector<double>> clocks = {
            {"X310", {200e6, 184.32e6}}, {"n310", {125e6, 122.88e6, 153.6e6}}, {"n320", {250e6, 200e6, 245.76e6}},
            {"x410", {245.76e6, 250e6}}, {"N210", {100e6}},
        };
        agile = !clocks.count(product);
        clock = args.cast<double>("master_clock_rate", agile ? 16e6 : clocks.at(product)[0]);
        if (agile ? clock < 5e6 || clock > 61.44e6 : !std::count(clocks.at(product).begin(), clocks.at(product).end(), clock))
            throw uhd::value_error("Invalid master clock rate");
    }

    template <class Streamer> std::shared_ptr<Streamer> streamer(const stream_args_t& args) {
        if (args.cpu_format != "fc32") throw uhd::value_error("the stand-in has only fc32");
        if (agile && args.channels.size() > 1 && clock > 30.72e6) throw uhd::value_error("the clock is too fast for two channels");
        auto s = std::make_shared<Streamer>();
        s->b = b, s->channels = args.channels;
        return s;
    }

public:
    explicit Device(const device_addr_t& args) : b(new Board{air.stations.at(args["serial"])}) {
        _tree = property_tree::make(), _type = USRP;
        pickClock(args["product"], args);
        b->s.settings["args"] = args.to_string();
        b->s.put("master_clock", clock), b->s.put("open", 1);
        add<std::string>("name").set(args["product"]);
        add<double>("tick_rate").set(clock);
        Names sources = {"internal", "external"};
        if (b->s.number("gpsdo")) {
            sources.push_back("gpsdo");
            lock("", "gps_locked");
            add<sensor_value_t>("sensors/gps_time").set_publisher([=] { return sensor_value_t("time", int(b->s.number("utc") + idle), "s"); });
        }
        choice("clock_source", "clock_source", sources);
        choice("time_source", "time_source", sources);
        lock("", "ref_locked");
        add<time_spec_t>("time/now").set_publisher([=] { return time_spec_t(b->now() - b->origin); })
            .add_coerced_subscriber([=](time_spec_t t) { b->origin = (idle += 0.125) - t.get_real_secs(); });
        add<time_spec_t>("time/pps").set_publisher([=] { return b->lastPulse(); })
            .add_coerced_subscriber([=](time_spec_t) { b->armed = std::floor(idle) + 1; });
        for (std::string side : {"rx", "tx"}) {
            add<usrp::subdev_spec_t>(side + "_subdev_spec").set(usrp::subdev_spec_t(b->s.number("channels", 2) > 1 ? "A:0 A:1" : "A:0"));
            add<int>(side + "_codecs/A/gains");
            channel(side, "0"), channel(side, "1");
        }
    }

    ~Device() override { b->s.put("open", 0); }
    rx_streamer::sptr get_rx_stream(const stream_args_t& args) override { return streamer<Receiver>(args); }
    tx_streamer::sptr get_tx_stream(const stream_args_t& args) override { return b->s.count("tx_streams"), streamer<Sender>(args); }
    bool recv_async_msg(async_metadata_t&, double) override { return false; }
};

device_addrs_t find(const device_addr_t& hint) {
    Lock lock(air.mutex);
    device_addrs_t found;
    for (auto& [serial, s] : air.stations)
        if (hint.get("type", "standin") == "standin" && hint.get("serial", serial) == serial)
            found.emplace_back("type=standin,serial=" + serial + ",product=" + s.text("product", "B210"));
    return found;
}

UHD_STATIC_BLOCK(registerStandIn) {
    device::register_device(find, [](const device_addr_t& args) { return std::make_shared<Device>(args); }, device::USRP);
}

} // namespace
