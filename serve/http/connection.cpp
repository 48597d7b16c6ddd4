#include "serve/http/connection.hpp"

#include <boost/asio/post.hpp>
#include <boost/asio/write.hpp>
#include <fmt/core.h>

#include <tuple>

namespace tenantctl::http {
namespace {

using namespace std::chrono_literals;
using boost::system::error_code;

constexpr std::size_t smallBuffer = 4096;
constexpr std::size_t largeBuffer = 64UL * 1024;

/// While draining, how long an idle connection may still bring a request that was already on its way.
constexpr Duration drainGrace = 500ms;
constexpr Duration lingerTime = 2s;

std::string addressOf(const Socket& socket) {
    error_code gone;
    const asio::ip::address address = socket.remote_endpoint(gone).address();
    const bool mapped = address.is_v6() && address.to_v6().is_v4_mapped();
    return mapped ? asio::ip::make_address_v4(asio::ip::v4_mapped, address.to_v6()).to_string() : address.to_string();
}

} // namespace

Connection::Connection(Shared& shared, Loop& loop, Socket socket, std::shared_ptr<asio::ssl::context> tls,
                       bool pastLimit)
    : shared_(shared), loop_(loop), socket_(std::move(socket)), tlsContext_(std::move(tls)), pastLimit_(pastLimit),
      input_(smallBuffer), reader_(request_, [this](const Request& head) { return shared_.handler.bodyLimit(head); }) {
    ++shared_.connections;
}

Connection::~Connection() {
    answerMemory_.giveBack(); // While the count of connections still keeps the budget alive.
    bodyMemory_.giveBack();
    --shared_.connections;
}

template <class Step> void Connection::onLoop(Step step) {
    if (loop_.context.get_executor().running_in_this_thread()) {
        step();
    } else {
        asio::post(loop_.context, [self = shared_from_this(), step = std::move(step)]() mutable { step(); });
    }
}

/// Reads more input, and goes on unless the connection has ended.
template <class Then> void Connection::receive(Then then) {
    std::copy(input_.data() + inputStart_, input_.data() + inputEnd_, input_.data());
    inputEnd_ -= std::exchange(inputStart_, 0);
    if (inputEnd_ == input_.size() || request_.body.size() > smallBuffer) {
        input_.resize(largeBuffer); // More than the reader lets pile up.
    }
    auto done = [this, self = shared_from_this(), then](error_code failure, std::size_t count) {
        receiving_ = false;
        inputEnd_ += count;
        failure ? closeNow() : then();
    };
    const auto room = asio::buffer(input_.data() + inputEnd_, input_.size() - inputEnd_);
    receiving_ = true;
    tls_ ? tls_->async_read_some(room, std::move(done)) : socket_.async_read_some(room, std::move(done));
}

template <class Then> void Connection::flush(Then then) {
    auto done = [this, self = shared_from_this(), then = std::move(then)](error_code failure, std::size_t /*count*/) {
        releaseOutput();
        failure ? closeNow() : then();
    };
    tls_ ? asio::async_write(*tls_, asio::buffer(output_), std::move(done))
         : asio::async_write(socket_, asio::buffer(output_), std::move(done));
}

void Connection::releaseOutput() {
    output_.clear();
    if (output_.capacity() > largeBuffer) {
        output_.shrink_to_fit();
    }
    answerMemory_.giveBack();
}

void Connection::enter(State state) {
    state_ = state;
    since_ = loop_.now;
}

void Connection::start() {
    loop_.connections.insert(shared_from_this());
    error_code ignored;
    socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
    socket_.non_blocking(true, ignored);
    request_.peerAddress = addressOf(socket_);
    const auto begin = [this] {
        enter(State::idle);
        pastLimit_ ? refuse({ErrorCode::unavailable, "the server has too many connections"}) : advance();
    };
    if (!tlsContext_) {
        begin();
        return;
    }
    enter(State::writing);
    tls_ = std::make_unique<asio::ssl::stream<Socket&>>(socket_, *tlsContext_);
    tls_->async_handshake(asio::ssl::stream_base::server, [this, self = shared_from_this(), begin](error_code failure) {
        failure ? closeNow() : begin();
    });
}

void Connection::advance() {
    if (state_ != State::idle && state_ != State::reading) {
        return; // It timed out while this read was under way.
    }
    std::string_view input(input_.data() + inputStart_, inputEnd_ - inputStart_);
    // A blank line starts no request, so it must not start the time that a request may take.
    if (state_ == State::idle && input.find_first_not_of("\r\n") != std::string_view::npos) {
        enter(State::reading);
    }
    auto step = RequestReader::Step::needMore;
    try {
        step = reader_.read(input);
        inputStart_ = inputEnd_ - input.size();
        accountForBody();
    } catch (const Error& error) {
        refuse(error);
        return;
    }
    if (step == RequestReader::Step::done) {
        handle();
    } else if (step == RequestReader::Step::sendContinue) {
        output_ = "HTTP/1.1 100 Continue\r\n\r\n";
        flush([this] { advance(); });
    } else {
        receive([this] { advance(); });
    }
}

void Connection::handle() {
    enter(State::handling);
    if (const Response* response = loop_.shortPath ? loop_.shortPath->answer(request_) : nullptr) {
        std::ignore = makeRoomFor(response->body.size(), std::nullopt); // Its call is charged, so it goes out anyway.
        queueAnswer(*response);
        output_ += response->body;
    } else {
        shared_.handler.handle(shared_from_this());
    }
}

/// Each body has its own limit. This one keeps many large ones together from filling the memory.
void Connection::accountForBody() {
    if (request_.body.size() > smallBuffer &&
        !bodyMemory_.growTo(request_.body.size(),
                            bodyMemory_.isEmpty() ? shared_.handler.ownerOf(request_) : Owner())) {
        request_.body.clear();
        request_.body.shrink_to_fit();
        bodyMemory_.giveBack();
        throw Error(ErrorCode::unavailable, "the server is holding too many large requests");
    }
}

bool Connection::makeRoomFor(std::size_t bytes, Owner owner) {
    return bytes <= largeBuffer || answerMemory_.growTo(bytes, owner); // The kernel takes that much at once.
}

void Connection::refuse(const Error& error) {
    mustClose_ = true;
    enter(State::handling);
    shared_.handler.refuse(shared_from_this(), error);
}

void Connection::respond(Response response) {
    onLoop([this, response = std::move(response)]() mutable {
        queueAnswer(response);
        if (request_.method != "HEAD" && response.body.size() > largeBuffer) {
            output_ = std::move(response.body.insert(0, output_)); // Not to hold it twice.
        } else if (request_.method != "HEAD") {
            output_ += response.body;
        }
    });
}

/// Writes the head, and leaves the body to its caller. The requests that are ready go first: many handlers, then many
/// sends and then many reads are cheaper than all by turns, and by then most clients have sent something to read.
void Connection::queueAnswer(const Response& response) {
    mustClose_ = mustClose_ || shared_.draining || !reader_.keepAlive();
    const Framing kept = request_.isHttp10 ? Framing::keepAliveHttp10 : Framing::keepAlive;
    appendHead(output_, response, mustClose_ ? Framing::close : kept);
    enter(State::writing);
    if (loop_.answered.empty()) {
        asio::post(loop_.context, [&loop = loop_] { sendAnswers(loop); });
    }
    loop_.answered.push_back(shared_from_this());
}

void Connection::sendAnswers(Loop& loop) {
    loop.sending.clear(); // An exception may have left some.
    loop.sending.swap(loop.answered);
    std::erase_if(loop.sending, [](const auto& connection) { return !connection->sendAtOnce(); });
    for (const auto& connection : loop.sending) {
        try {
            connection->finishRequest(); // This may handle its next request.
        } catch (const std::exception&) {
            connection->closeNow();
            // The loop logs it, once the others have had their turn.
            asio::post(loop.context, [failure = std::current_exception()] { std::rethrow_exception(failure); });
        }
    }
    loop.sending.clear();
}

/// If the kernel does not take all of it now, this returns false, and the request is finished when the rest has gone.
bool Connection::sendAtOnce() {
    error_code failure; // The second try meets it again.
    const std::size_t sent = tls_ ? 0 : socket_.write_some(asio::buffer(output_), failure);
    if (sent == output_.size()) {
        releaseOutput();
        return true;
    }
    output_.erase(0, sent);
    flush([this] { finishRequest(); });
    return false;
}

void Connection::finishRequest() {
    reader_.reset();
    bodyMemory_.giveBack();
    if (mustClose_) {
        linger();
        return;
    }
    if (inputStart_ == inputEnd_ && input_.size() > smallBuffer) {
        input_ = std::vector<char>(smallBuffer);
        inputStart_ = inputEnd_ = 0;
    }
    enter(State::idle);
    advance();
}

void Connection::startStream(Response response, std::function<void()> sent) {
    std::string head;
    appendHead(head, response, Framing::stream);
    send(head + response.body, std::move(sent));
    onLoop([this] { discardInput(); }); // Only to learn when the client leaves.
}

void Connection::send(std::string bytes, std::function<void()> sent) {
    write(framed(std::move(bytes)), isInParts_ ? State::handling : State::streaming, std::move(sent));
}

void Connection::startParts(Response response, std::function<void()> sent) {
    isInParts_ = true;
    mustClose_ = true;
    std::string head;
    appendHead(head, response, request_.isHttp10 ? Framing::stream : Framing::chunks);
    if (request_.method == "HEAD") {
        write(std::move(head), State::handling, [this] { finishRequest(); });
    } else {
        write(head + framed(std::move(response.body)), State::handling, std::move(sent));
    }
}

void Connection::endParts(std::string bytes) {
    write(framed(std::move(bytes)) + (request_.isHttp10 ? "" : "0\r\n\r\n"), State::handling,
          [this] { finishRequest(); });
}

std::string Connection::framed(std::string bytes) const {
    if (isInParts_ && !request_.isHttp10 && !bytes.empty()) {
        bytes.insert(0, fmt::format("{:x}\r\n", bytes.size())).append("\r\n");
    }
    return bytes;
}

void Connection::write(std::string bytes, State next, std::function<void()> sent) {
    onLoop([this, bytes = std::move(bytes), next, sent = std::move(sent)]() mutable {
        output_ = std::move(bytes);
        enter(State::writing);
        flush([this, next, sent] {
            enter(next);
            sent();
        });
    });
}

/// Closing with input unread would reset the connection, and could destroy the answer on its way.
void Connection::linger() {
    enter(State::lingering);
    if (receiving_) {
        closeNow(); // Only after a timeout, when the client has nothing on its way.
    } else if (tls_) {
        tls_->async_shutdown([this, self = shared_from_this()](error_code /*failure*/) {
            tls_.reset();
            linger();
        });
    } else {
        error_code ignored;
        socket_.shutdown(Socket::shutdown_send, ignored);
        discardInput();
    }
}

void Connection::discardInput() {
    inputStart_ = inputEnd_;
    receive([this] { discardInput(); });
}

void Connection::close() {
    onLoop([this] { closeNow(); });
}

void Connection::closeNow() {
    closed_ = true;
    error_code ignored;
    socket_.close(ignored);
    loop_.connections.erase(shared_from_this());
}

void Connection::check() {
    const auto waited = loop_.now - since_;
    if (state_ == State::reading && waited > limits::requestTime && output_.empty()) {
        refuse({ErrorCode::requestTimeout, "the request did not arrive in time"});
        return;
    }
    const bool over =
        (state_ == State::idle && waited > shared_.idleTimeout) ||
        (state_ == State::idle && shared_.draining && loop_.now - std::max(since_, loop_.drainingSince) > drainGrace) ||
        ((!output_.empty() || state_ == State::writing) && waited > limits::writeTime) ||
        (state_ == State::lingering && waited > lingerTime) || (state_ == State::streaming && shared_.draining);
    if (over) {
        closeNow();
    }
}

} // namespace tenantctl::http
