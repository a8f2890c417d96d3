// A libusb on whose bus there are only HackRFs, with as much of their firmware as libhackrf meets.
//
// Each reading of a board's counters lets it pass one more transfer, and the air moves when every
// streaming board may. A driver reads them once for each block, so time follows what it consumes.
#pragma GCC visibility push(default)
#include <libusb-1.0/libusb.h>
#pragma GCC visibility pop

#include "air.hpp"

enum Mode { off, receiving, sending };
constexpr int64_t block = 131072;

struct libusb_device {
    std::string serial;
    Station* s;
    Mode mode = off;
    bool claimed = false;
    std::deque<libusb_transfer*> waiting = {};
    int64_t gap = 0; // samples to pass over, or to send as zeros
    int credit = 0;
    uint32_t shortfalls = 0;
};

struct libusb_device_handle {
    libusb_device* d;
};

namespace {

auto& boards = *new std::map<std::string, libusb_device>;
auto& finished = *new std::deque<libusb_transfer*>;
int64_t now = 0;
bool inCallback = false;
unsigned interrupts = 0;

void finish(libusb_device& d, libusb_transfer* t, libusb_transfer_status status) {
    d.waiting.erase(std::find(d.waiting.begin(), d.waiting.end(), t));
    t->status = status;
    finished.push_back(t);
    air.changed.notify_all();
}

// move passes a step's samples between the air and a board's transfers. It reports whether one ended.
bool move(libusb_device& d) {
    static std::vector<Sample> x(block);
    Station& s = *d.s;
    if (int64_t size = s.take(d.mode == receiving ? "overflow" : "underflow")) d.gap += size, d.shortfalls++;
    int64_t done = std::min(d.gap, block);
    bool ended = false;
    for (d.gap -= done; done < block && !d.waiting.empty();) {
        libusb_transfer* t = d.waiting.front();
        auto bytes = reinterpret_cast<int8_t*>(t->buffer) + t->actual_length;
        int64_t n = std::min<int64_t>(block - done, (t->length - t->actual_length) / 2);
        if (d.mode == sending) {
            for (int64_t i = 0; i < n; i++) x[i] = Sample(bytes[2 * i], bytes[2 * i + 1]) / 128.f;
            s.send(now + done, 0, x.data(), n);
        } else {
            air.hear(s, 0, now + done, x.data(), n);
            auto parts = reinterpret_cast<float*>(x.data());
            const float spike[] = {9.3, -5.6};
            for (int64_t i = 0; i < 2 * n; i++) bytes[i] = int(std::clamp(128 * parts[i] + spike[i & 1], -128.f, 127.f) + 128.5f) - 128;
        }
        done += n;
        if ((t->actual_length += 2 * n) == t->length) finish(d, t, LIBUSB_TRANSFER_COMPLETED), ended = true;
    }
    return ended;
}

// step moves the air on, if every streaming board allows it.
bool step() {
    std::vector<libusb_device*> senders, receivers, charged;
    for (auto& [serial, d] : boards) {
        while (d.s->number("unplugged") && !d.waiting.empty()) finish(d, d.waiting.front(), LIBUSB_TRANSFER_NO_DEVICE);
        if (d.mode == off || d.waiting.empty()) continue;
        if (d.credit <= 0) return !finished.empty();
        (d.mode == sending ? senders : receivers).push_back(&d);
    }
    if (senders.empty() && receivers.empty()) return !finished.empty();
    for (auto d : senders)
        if (move(*d)) charged.push_back(d);
    // While a receiver has nothing to give, the driver of a pair cannot read its sender's counters.
    bool free = false;
    for (auto d : receivers) move(*d) ? d->credit-- : free = true;
    for (auto d : charged) d->credit -= !free;
    now += block;
    return true;
}

void setMode(libusb_device& d, Mode mode) {
    if (d.mode == sending) d.s->put("cut_off", d.s->number("cut_off") + !d.s->take("flushed"));
    d.mode = mode, d.credit = 1, d.shortfalls = 0;
    d.gap = mode == sending ? 4321 : 0; // no two boards start on the same sample
    d.s->put("sending", mode == sending), d.s->put("streaming", mode == receiving);
    if (mode == sending) d.s->count("tx_streams");
    air.changed.notify_all();
}

} // namespace

int libusb_control_transfer(libusb_device_handle* h, uint8_t, uint8_t request, uint16_t value, uint16_t index, unsigned char* data, uint16_t length, unsigned) {
    Lock lock(air.mutex);
    libusb_device& d = *h->d;
    Station& s = *d.s;
    if (s.number("unplugged")) return LIBUSB_ERROR_NO_DEVICE;
    uint32_t words[10] = {}, wide = value | index << 16;
    if (length == 8) memcpy(words, data, 8);
    double error = 1 + s.number("ppm") / 1e6;
    switch (request) {
    case 1: setMode(d, Mode(value)); break;
    case 6: s.put("rate", error * words[0] / words[1]); break;
    case 7: s.put("filter", wide); break;
    case 16: s.put("rx_freq", error * (words[0] * 1e6 + words[1])), s.settings["tx_freq"] = s.settings["rx_freq"]; break;
    case 17: s.put("amp", value); break;
    case 19: s.put("lna", index), *data = 1; break;
    case 20: s.put("vga", index), *data = 1; break;
    case 21: s.put("txvga", index), *data = 1; break;
    case 23: s.put("bias", value); break;
    case 32: s.put("clkout", value); break;
    case 41:
        words[1] = s.number("halted") ? 0 : 2 * d.mode, words[4] = d.shortfalls, memcpy(data, words, sizeof words);
        d.credit++, air.changed.notify_all();
        break;
    case 42: s.put("tx_limit", wide); break;
    case 43: s.put("rx_limit", wide); break;
    case 44: // clkin names the board whose CLKOUT is wired to it, or is "lab"
        *data = s.text("clkin") == "lab" || (air.stations.count(s.text("clkin")) && air.stations.at(s.text("clkin")).number("clkout"));
        break;
    default: return LIBUSB_ERROR_PIPE;
    }
    return length;
}

int libusb_submit_transfer(libusb_transfer* t) {
    Lock lock(air.mutex);
    auto& waiting = t->dev_handle->d->waiting;
    if (std::count(waiting.begin(), waiting.end(), t)) return LIBUSB_ERROR_BUSY;
    t->actual_length = 0;
    waiting.push_back(t);
    air.changed.notify_all();
    return 0;
}

int libusb_cancel_transfer(libusb_transfer* t) {
    Lock lock(air.mutex);
    libusb_device& d = *t->dev_handle->d;
    if (!std::count(d.waiting.begin(), d.waiting.end(), t)) return LIBUSB_ERROR_NOT_FOUND;
    return finish(d, t, LIBUSB_TRANSFER_CANCELLED), 0;
}

int libusb_handle_events_timeout(libusb_context*, timeval*) {
    Lock lock(air.mutex);
    unsigned before = interrupts;
    air.changed.wait_for(lock, std::chrono::milliseconds(20), [&] { return interrupts != before || (!inCallback && (!finished.empty() || step())); });
    if (inCallback || finished.empty()) return 0;
    libusb_transfer* t = finished.front();
    finished.pop_front();
    // Only the flush is shorter than a block.
    if (t->length < 2 * block && t->status == LIBUSB_TRANSFER_COMPLETED) t->dev_handle->d->s->put("flushed", 1);
    inCallback = true, lock.unlock();
    t->callback(t);
    lock.lock(), inCallback = false;
    air.changed.notify_all();
    return 0;
}

void libusb_interrupt_event_handler(libusb_context*) {
    Lock lock(air.mutex);
    interrupts++, air.changed.notify_all();
}

ssize_t libusb_get_device_list(libusb_context*, libusb_device*** list) {
    Lock lock(air.mutex);
    ssize_t n = 0;
    *list = new libusb_device*[air.stations.size() + 1]();
    for (auto& [serial, s] : air.stations) (*list)[n++] = &boards.try_emplace(serial, libusb_device{serial, &s}).first->second;
    return n;
}

int libusb_get_device_descriptor(libusb_device* d, libusb_device_descriptor* out) {
    Lock lock(air.mutex);
    *out = {};
    out->idVendor = 0x1d50, out->idProduct = 0x6089, out->iSerialNumber = 4, out->bcdDevice = d->s->number("firmware", 0x0107);
    return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle* h, uint8_t, unsigned char* text, int size) {
    return snprintf(reinterpret_cast<char*>(text), size, "%s%s", std::string(32 - h->d->serial.size(), '0').c_str(), h->d->serial.c_str());
}

int libusb_open(libusb_device* d, libusb_device_handle** h) {
    Lock lock(air.mutex);
    if (d->s->number("forbidden")) return LIBUSB_ERROR_ACCESS;
    return *h = new libusb_device_handle{d}, 0;
}

int libusb_claim_interface(libusb_device_handle* h, int) {
    Lock lock(air.mutex);
    if (h->d->claimed) return LIBUSB_ERROR_BUSY;
    return h->d->claimed = true, h->d->s->put("open", 1), 0;
}

int libusb_release_interface(libusb_device_handle* h, int) {
    Lock lock(air.mutex);
    air.changed.wait(lock, [] { return !inCallback; });
    return h->d->claimed = false, h->d->s->put("open", 0), 0;
}

int libusb_get_active_config_descriptor(libusb_device*, libusb_config_descriptor** c) { return *c = new libusb_config_descriptor(), 0; }
void libusb_free_config_descriptor(libusb_config_descriptor* c) { delete c; }
int libusb_init(libusb_context** c) { return *c = reinterpret_cast<libusb_context*>(&boards), 0; }
void libusb_exit(libusb_context*) {}
void libusb_close(libusb_device_handle* h) { delete h; }
void libusb_free_device_list(libusb_device** list, int) { delete[] list; }
libusb_device* libusb_get_device(libusb_device_handle* h) { return h->d; }
libusb_device_handle* libusb_open_device_with_vid_pid(libusb_context*, uint16_t, uint16_t) { return nullptr; }
libusb_transfer* libusb_alloc_transfer(int) { return static_cast<libusb_transfer*>(calloc(1, sizeof(libusb_transfer))); }
void libusb_free_transfer(libusb_transfer* t) { free(t); }
int libusb_get_configuration(libusb_device_handle*, int* c) { return *c = 1, 0; }
int libusb_set_configuration(libusb_device_handle*, int) { return 0; }
int libusb_kernel_driver_active(libusb_device_handle*, int) { return 0; }
int libusb_detach_kernel_driver(libusb_device_handle*, int) { return 0; }
int libusb_bulk_transfer(libusb_device_handle*, unsigned char, unsigned char*, int, int*, unsigned) { return LIBUSB_ERROR_NOT_SUPPORTED; }
const char* libusb_strerror(int code) { return code == LIBUSB_ERROR_BUSY ? "Resource busy" : "No such device"; }
