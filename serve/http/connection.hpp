#pragma once

#include "serve/http/memory_budget.hpp"
#include "serve/http/request_reader.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>

#include <atomic>
#include <unordered_set>

namespace tenantctl::http {

namespace asio = boost::asio;
using Socket = asio::basic_stream_socket<asio::ip::tcp, asio::io_context::executor_type>;
using Moment = std::chrono::steady_clock::time_point;

class Connection;

/// What all connections share.
struct Shared {
    Handler& handler;
    const Duration idleTimeout;
    std::atomic<bool> draining = false;
    std::atomic<std::size_t> connections = 0;
    MemoryBudget memory{};
};

/// One network thread. Nothing in it is touched from another.
struct Loop {
    asio::io_context context{1};
    std::unordered_set<std::shared_ptr<Connection>> connections;
    std::unique_ptr<ShortPath> shortPath; ///< It may be null.

    /// Those whose answers wait until the requests that are ready have been handled, and those being sent.
    std::vector<std::shared_ptr<Connection>> answered;
    std::vector<std::shared_ptr<Connection>> sending;

    /// Moves a few times a second. Deadlines are checked then too, so a request costs no timer and no clock.
    Moment now;
    Moment drainingSince;
};

/// Reads a request, hands it over, writes the answer, and starts again.
class Connection final : public Exchange, public std::enable_shared_from_this<Connection> {
public:
    /// `tls` may be null. A connection past the limit is told so and closed.
    Connection(Shared& shared, Loop& loop, Socket socket, std::shared_ptr<asio::ssl::context> tls, bool pastLimit);
    ~Connection() override;

    void start();

    /// Enforces the deadline of the present state.
    void check();

    [[nodiscard]] const Request& request() const override { return request_; }
    void respond(Response response) override;
    [[nodiscard]] bool makeRoomFor(std::size_t bytes, Owner owner) override;
    void startStream(Response response, std::function<void()> sent) override;
    void send(std::string bytes, std::function<void()> sent) override;
    void startParts(Response response, std::function<void()> sent) override;
    void endParts(std::string bytes) override;
    void close() override;
    [[nodiscard]] bool closed() const override { return closed_; }

private:
    enum class State : std::uint8_t { idle, reading, handling, writing, streaming, lingering };

    template <class Step> void onLoop(Step step);
    template <class Then> void receive(Then then);
    template <class Then> void flush(Then then);

    void enter(State state);
    void advance();
    void handle();
    void queueAnswer(const Response& response);
    static void sendAnswers(Loop& loop);
    bool sendAtOnce();
    void releaseOutput();
    void accountForBody();
    void refuse(const Error& error);
    void write(std::string bytes, State next, std::function<void()> sent);
    [[nodiscard]] std::string framed(std::string bytes) const;
    void finishRequest();
    void linger();
    void discardInput();
    void closeNow();

    Shared& shared_;
    Loop& loop_;
    Socket socket_;
    std::shared_ptr<asio::ssl::context> tlsContext_;
    std::unique_ptr<asio::ssl::stream<Socket&>> tls_;
    bool pastLimit_;

    State state_ = State::idle;
    Moment since_;
    bool receiving_ = false;
    bool mustClose_ = false; ///< After the answer.
    bool isInParts_ = false;
    std::atomic<bool> closed_ = false;
    MemoryBudget::Claim bodyMemory_{shared_.memory, MemoryBudget::Use::body};
    MemoryBudget::Claim answerMemory_{shared_.memory, MemoryBudget::Use::answer};

    std::vector<char> input_;
    std::size_t inputStart_ = 0;
    std::size_t inputEnd_ = 0;
    std::string output_;
    Request request_;
    RequestReader reader_;
};

} // namespace tenantctl::http
