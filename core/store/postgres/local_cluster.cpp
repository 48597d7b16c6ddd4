#include "core/store/postgres/local_cluster.hpp"

#include "core/base/crypto.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/store/postgres/url.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <grp.h>
#include <pwd.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <fstream>

namespace tenantctl::postgres {
namespace {

namespace fs = std::filesystem;

// Postgres refuses to run as root, and no other account may enter root's home. So its programs inherit the
// cluster's directory as an open descriptor and reach it by this path, which is also short enough for a socket.
constexpr int inheritedDescriptor = 9;
constexpr std::string_view inheritedPath = "/proc/self/fd/9";

struct SystemUser {
    uid_t user;
    gid_t group;
};

std::optional<SystemUser> accountInPlaceOfRoot() {
    if (::geteuid() != 0) {
        return std::nullopt;
    }
    for (const char* name : {"postgres", "nobody"}) {
        if (const passwd* entry = ::getpwnam(name)) {
            return SystemUser{entry->pw_uid, entry->pw_gid};
        }
    }
    throw Error(ErrorCode::unavailable, "Postgres cannot run as root, and there is no account postgres or nobody");
}

/// The version that made the cluster, or for a new one the newest installed, or whatever is on the PATH.
std::string findProgram(const fs::path& cluster, const std::string& program) {
    std::string wanted;
    std::ifstream(cluster / "data" / "PG_VERSION") >> wanted;
    std::int64_t newest = 0;
    std::string found = program;
    std::error_code absent;
    for (const auto& entry : fs::directory_iterator("/usr/lib/postgresql", absent)) {
        const std::string name = entry.path().filename();
        const std::int64_t version = parseInteger(name).value_or(0);
        if ((wanted.empty() || name == wanted) && version > newest && fs::exists(entry.path() / "bin" / program)) {
            newest = version;
            found = entry.path() / "bin" / program;
        }
    }
    return found;
}

void makePrivateDirectory(const fs::path& path) {
    std::error_code failure;
    fs::create_directories(path, failure);
    if (!failure) {
        fs::permissions(path, fs::perms::owner_all, failure);
    }
    if (failure) {
        throw Error(ErrorCode::unavailable, fmt::format("cannot create {}: {}", path.string(), failure.message()),
                    "Point XDG_STATE_HOME at a directory that you may write to.");
    }
}

File lockDirectory(const fs::path& path) {
    File directory = File::openDirectory(path);
    TEMP_FAILURE_RETRY(::flock(directory.descriptor(), LOCK_EX));
    return directory;
}

constexpr int programMissing = 127;

bool redirect(int from, int to) {
    return from >= 0 && ::dup2(from, to) >= 0;
}

bool become(const SystemUser& account) {
    return ::setgroups(0, nullptr) == 0 && ::setgid(account.group) == 0 && ::setuid(account.user) == 0;
}

[[noreturn]] void becomeProgram(int directory, const std::optional<SystemUser>& account, char* const* arguments) {
    sigset_t none;
    sigemptyset(&none);
    ::sigprocmask(SIG_SETMASK, &none, nullptr);
    const bool ready = redirect(directory, inheritedDescriptor) && ::fcntl(inheritedDescriptor, F_SETFD, 0) == 0 &&
                       (!account || become(*account)) && ::chdir("/") == 0 &&
                       redirect(::open("/dev/null", O_RDONLY), STDIN_FILENO) &&
                       redirect(::openat(inheritedDescriptor, "log", O_WRONLY | O_CREAT | O_APPEND, S_IRUSR | S_IWUSR),
                                STDOUT_FILENO) &&
                       redirect(STDOUT_FILENO, STDERR_FILENO);
    // The server outlives us, so it must hold none of our descriptors: a script may be waiting for a pipe to close.
    for (int descriptor = STDERR_FILENO + 1; descriptor < inheritedDescriptor; ++descriptor) {
        ::close(descriptor);
    }
    ::closefrom(inheritedDescriptor + 1);
    if (ready) {
        ::execvp(*arguments, arguments);
    }
    ::_exit(ready ? programMissing : 1);
}

/// `PGSERVICE`, `PGOPTIONS` and the rest are meant for other servers, and some cannot be overridden in a connection
/// string. A process that uses the private cluster uses no other, so it drops them all.
void dropPostgresVariables() {
    std::vector<std::string> names;
    for (char** entry = environ; *entry != nullptr; ++entry) {
        if (const std::string_view text = *entry; text.starts_with("PG")) {
            names.emplace_back(text.substr(0, text.find('=')));
        }
    }
    for (const std::string& name : names) {
        ::unsetenv(name.c_str());
    }
}

std::string dataOption(std::string_view name = "data") {
    return fmt::format("--pgdata={}/{}", inheritedPath, name);
}

} // namespace

LocalCluster::LocalCluster(fs::path stateDirectory)
    : state_(std::move(stateDirectory)), cluster_(state_ / "postgres") {}

bool LocalCluster::exists() const {
    std::error_code unreachable;
    return fs::exists(cluster_ / "data" / "PG_VERSION", unreachable);
}

bool LocalCluster::seemsRunning() const {
    pid_t postmaster = 0;
    std::ifstream(cluster_ / "data" / "postmaster.pid") >> postmaster;
    return postmaster > 0 && (::kill(postmaster, 0) == 0 || errno == EPERM);
}

bool LocalCluster::running() const {
    return exists() && run("pg_ctl", {"status", dataOption()}) == 0;
}

int LocalCluster::run(const std::string& program, std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), findProgram(cluster_, program));
    std::vector<char*> pointers(arguments.size() + 1);
    std::transform(arguments.begin(), arguments.end(), pointers.begin(), [](std::string& text) { return text.data(); });
    const auto account = accountInPlaceOfRoot();
    const File directory = File::openDirectory(cluster_);

    const pid_t child = ::fork();
    if (child == 0) {
        becomeProgram(directory.descriptor(), account, pointers.data());
    }
    int status = 0;
    if (child < 0 || TEMP_FAILURE_RETRY(::waitpid(child, &status, 0)) < 0) {
        throw systemError(ErrorCode::unavailable, "run " + program);
    }
    if (WIFEXITED(status) && WEXITSTATUS(status) == programMissing) {
        throw Error(ErrorCode::unavailable, "the Postgres server program " + program + " is not installed",
                    "Install it (apt install postgresql), or set DATABASE_URL to use another server.");
    }
    return status;
}

void LocalCluster::runOrThrow(const std::string& program, std::vector<std::string> arguments) const {
    if (run(program, std::move(arguments)) != 0) {
        throw Error(ErrorCode::unavailable, program + " failed on the private cluster",
                    "See why in " + (cluster_ / "log").string());
    }
}

/// Built under another name and then renamed, so that an interrupted run leaves no half cluster.
void LocalCluster::create() const {
    makePrivateDirectory(cluster_);
    if (const auto account = accountInPlaceOfRoot();
        account && ::chown(cluster_.c_str(), account->user, account->group) != 0) {
        throw systemError(ErrorCode::unavailable, "hand over " + cluster_.string());
    }
    fs::remove_all(cluster_ / "data.new");
    runOrThrow("initdb", {dataOption("data.new"), "--username=tenantctl", "--auth-local=trust", "--auth-host=reject",
                          "--encoding=UTF8", "--locale=C", "--data-checksums"});
    fs::rename(cluster_ / "data.new", cluster_ / "data");
    File::openDirectory(cluster_).sync();
}

bool LocalCluster::start() {
    dropPostgresVariables();
    makePrivateDirectory(state_);
    const File lock = lockDirectory(state_);
    if (!exists()) {
        create();
    }
    for (const fs::path& file : {verifySecretFile(), webhookKeyFile()}) {
        if (!fs::exists(file)) {
            DurableFile secret(file);
            secret.write(toHex(asBytes(randomBytes(32))) + "\n");
            secret.publish();
        }
    }
    if (running()) {
        return false;
    }
    runOrThrow("pg_ctl", {"start", "--wait", dataOption(),
                          fmt::format("--options=-c listen_addresses= -c port=5432 -c unix_socket_permissions=0700 "
                                      "-c unix_socket_directories={}",
                                      inheritedPath)});
    return true;
}

bool LocalCluster::stop() {
    if (!exists()) {
        return false;
    }
    const File lock = lockDirectory(state_);
    if (!running()) {
        return false;
    }
    runOrThrow("pg_ctl", {"stop", "--wait", "--mode=fast", dataOption()});
    return true;
}

std::string LocalCluster::url() {
    dropPostgresVariables();
    // A socket's path may have 107 bytes, and libpq reads a comma as a second host.
    constexpr std::size_t longestDirectory = 90;
    std::string host = cluster_;
    if (host.size() > longestDirectory || host.find(',') != std::string::npos) {
        if (!shortcut_) {
            shortcut_.emplace(File::openDirectory(cluster_));
        }
        host = fmt::format("/proc/{}/fd/{}", ::getpid(), shortcut_->descriptor());
    }
    return connectionSetting("host", host) + "hostaddr='' port=5432 dbname=postgres user=tenantctl";
}

} // namespace tenantctl::postgres
