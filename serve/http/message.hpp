#pragma once

#include "core/base/error.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// All that the API knows of HTTP. Beast and Asio stay behind these types.

namespace tenantctl::http {

/// Limits of the transport. docs/api.md lists them.
namespace limits {
constexpr std::size_t headerBytes = 32UL * 1024;
constexpr std::size_t bodyBytes = 1024UL * 1024;
constexpr std::size_t batchBodyBytes = 8UL * 1024 * 1024;
constexpr std::size_t bufferedBytes = 256UL * 1024 * 1024; ///< Of all large bodies together.
constexpr std::size_t answerBytes = bufferedBytes / 4;     ///< The part of it that operators' unsent answers may take.
constexpr std::size_t bytesOfCustomer = bufferedBytes / 8;
constexpr Duration requestTime = std::chrono::seconds(10);
constexpr Duration writeTime = std::chrono::seconds(10);
constexpr Duration idleTime = std::chrono::seconds(75); ///< Unless a setting says otherwise.
} // namespace limits

/// The customer's account that memory is counted to, or none for an operator.
using Owner = std::optional<TenantId>;

class Request {
public:
    std::string method;
    std::string target;
    std::string body;
    std::string peerAddress;
    bool isHttp10 = false;

    /// The first header of that name, in any case.
    [[nodiscard]] std::optional<std::string_view> header(std::string_view name) const;
    [[nodiscard]] std::vector<std::string_view> headers(std::string_view name) const;
    template <class Visit> void forEachHeader(Visit visit) const {
        for (const Field& field : fields_) {
            visit(nameOf(field), valueOf(field));
        }
    }
    void addHeader(std::string_view name, std::string_view value);

    /// The target without its query, and without the scheme and host that a proxy's form has. Not decoded.
    [[nodiscard]] std::string_view path() const;
    [[nodiscard]] std::string_view query() const;

    /// Makes it ready for the connection's next request, keeping its small buffers.
    void clear();

private:
    struct Field {
        std::size_t start;
        std::size_t nameLength;
        std::size_t valueLength;
    };

    [[nodiscard]] std::string_view nameOf(const Field& field) const {
        return {fieldText_.data() + field.start, field.nameLength};
    }
    [[nodiscard]] std::string_view valueOf(const Field& field) const {
        return {fieldText_.data() + field.start + field.nameLength, field.valueLength};
    }

    std::string fieldText_;
    std::vector<Field> fields_;
};

struct Response {
    int status = 200;
    std::string body;
    std::string_view contentType = "application/json";
    std::string headers; ///< Whole lines.

    /// Percent-encodes whatever in the value could not stand in a header.
    Response& set(std::string_view name, std::string_view value);

    /// Makes it a new one that keeps its small buffers.
    void clear();
};

enum class Framing : std::uint8_t {
    keepAlive,
    keepAliveHttp10,
    close,
    chunks, ///< The connection closes after the last.
    stream, ///< The body goes on until the connection closes.
};

void appendHead(std::string& out, const Response& response, Framing framing);

/// A request that awaits its answer. Every call may come from any thread.
class Exchange {
public:
    virtual ~Exchange() = default;

    /// Holds until the answer is given.
    [[nodiscard]] virtual const Request& request() const = 0;
    virtual void respond(Response response) = 0;

    /// Counts the next answer or piece of a stream towards the memory limit until it is sent. False if slow readers
    /// have left no room for it.
    [[nodiscard]] virtual bool makeRoomFor(std::size_t bytes, Owner owner) = 0;

    /// Answers with a body that `send` continues. Only one piece may be under way: wait for `sent`.
    virtual void startStream(Response response, std::function<void()> sent) = 0;
    virtual void send(std::string bytes, std::function<void()> sent) = 0;

    /// The same for a body that has an end, so that the client can tell a whole one from one that `close` has cut.
    virtual void startParts(Response response, std::function<void()> sent) = 0;
    virtual void endParts(std::string bytes) = 0;
    virtual void close() = 0;
    [[nodiscard]] virtual bool closed() const = 0;
};

/// Belongs to one network thread, and is offered each of its requests first.
class ShortPath {
public:
    virtual ~ShortPath() = default;

    /// The answer, which holds until the next call, or null to leave the request to the `Handler`.
    [[nodiscard]] virtual const Response* answer(const Request& request) = 0;
};

/// Called on the network threads, so it must never block.
class Handler {
public:
    virtual ~Handler() = default;
    virtual void handle(std::shared_ptr<Exchange> exchange) = 0;

    /// Asked once for each network thread. It may give null.
    [[nodiscard]] virtual std::unique_ptr<ShortPath> makeShortPath() { return nullptr; }

    /// Answers a request that could not be read whole.
    virtual void refuse(std::shared_ptr<Exchange> exchange, const Error& error) = 0;
    [[nodiscard]] virtual std::size_t bodyLimit(const Request& head) const = 0;

    /// Asked once a body has grown large.
    [[nodiscard]] virtual Owner ownerOf(const Request& /*head*/) const { return std::nullopt; }
};

} // namespace tenantctl::http
