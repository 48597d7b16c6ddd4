#include "core/import/key_import.hpp"

#include "core/import/key_matching.hpp"
#include "core/import/key_narrowing.hpp"
#include "core/model/actions.hpp"
#include "core/provision/name_warnings.hpp"
#include "core/tenants/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <unordered_map>

namespace tenantctl {
namespace {

/// Finds every row's key and plans without a lock, and then locks just the tenants whose keys change and plans their
/// rows again.
class KeyImporter {
public:
    KeyImporter(ProvisionRun& run, const KeyFile& file, const Progress& progress)
        : run_(run), file_(file), progress_(progress), problems_(file.sheet->problems) {}

    void run() {
        file_.tenantBy.empty() ? findTenants() : findTenantsByField();
        std::vector<PlacedKey> rows = matchKeys({run_.rows(), run_.now()}, placeInTenants(), problems_, progress_);
        rows = plan(rows, false);
        problems_.finish(file_.name);
        NameWarnings warnings({run_.rows(), run_.now()}, problems_);
        for (const PlacedKey& placed : rows) {
            warnings.checkProductOfKey(*placed.row->source, placed.row->fields.product);
        }
        if (run_.commits()) {
            lockTenantsOf(rows);
            plan(rows, true);
            problems_.finish(file_.name);
        }
        run_.warnOf(problems_.warnings());
    }

private:
    void findTenants() {
        std::set<std::string> slugs;
        std::set<TenantId> ids;
        for (const KeyRow& row : file_.keys) {
            if (const auto id = TenantId::parse(row.tenant)) {
                ids.insert(*id);
            } else if (const std::string slug = lowerAscii(row.tenant); isSlug(slug)) {
                slugs.insert(slug);
            }
        }
        TenantRows& tenants = run_.rows().tenants();
        for (const Tenant& tenant : tenants.withSlugs({slugs.begin(), slugs.end()}, Lock::none)) {
            knowTenant(tenant.slug, tenant);
        }
        for (const Tenant& tenant : tenants.withIds({ids.begin(), ids.end()}, Lock::none)) {
            knowTenant(tenant.id.str(), tenant);
        }
    }

    void findTenantsByField() {
        constexpr std::int64_t pageSize = 5000;
        TenantFilter filter;
        for (bool more = true; more;) {
            const auto page = run_.rows().tenants().list(filter, run_.now(), pageSize);
            for (const Tenant& tenant : page) {
                if (const std::string reference = toJson(tenant)[file_.tenantBy].text(); !reference.empty()) {
                    knowTenant(reference, tenant);
                }
                filter.afterSlug = tenant.slug;
            }
            more = std::ssize(page) == pageSize;
        }
    }

    void knowTenant(const std::string& reference, const Tenant& tenant) {
        tenantIds_[reference].push_back(tenant.id);
        slugs_.emplace(tenant.id, tenant.slug);
    }

    [[nodiscard]] TenantId tenantOf(const KeyRow& row) const {
        const bool byField = !file_.tenantBy.empty();
        const auto found = tenantIds_.find(byField ? row.tenant : lowerAscii(row.tenant));
        if (found == tenantIds_.end()) {
            throw invalidField("tenant", quote(row.tenant) +
                                             (byField ? " is no tenant's " + file_.tenantBy : " does not exist") +
                                             ": import the tenants first" +
                                             (byField || isSlug(row.tenant) ? "" : ", or see --tenant-by"));
        }
        if (found->second.size() > 1) {
            throw invalidField("tenant",
                               fmt::format("{} is the {} of both {} and {}", quote(row.tenant), file_.tenantBy,
                                           slugs_.at(found->second[0]), slugs_.at(found->second[1])));
        }
        return found->second.front();
    }

    std::vector<PlacedKey> placeInTenants() {
        std::vector<PlacedKey> placed;
        for (const KeyRow& row : file_.keys) {
            problems_.attempt(*row.source, [&] {
                if (const TenantId tenantId = tenantOf(row); !row.hash.empty()) {
                    placed.push_back({.row = &row, .tenantId = tenantId});
                }
            });
        }
        return placed;
    }

    void lockTenantsOf(const std::vector<PlacedKey>& rows) {
        std::set<TenantId> ids;
        for (const PlacedKey& placed : rows) {
            ids.insert(placed.tenantId);
        }
        if (run_.rows().tenants().withIds({ids.begin(), ids.end()}, Lock::exclusive).size() != ids.size()) {
            throw Error(ErrorCode::conflict, "a tenant was deleted during the import, and nothing was changed");
        }
    }

    /// Returns the rows that change something.
    std::vector<PlacedKey> plan(const std::vector<PlacedKey>& rows, bool stores) {
        std::vector<PlacedKey> changing;
        run_.inSlices(rows, stores ? "Storing keys" : "Planning", [&](std::span<const PlacedKey> slice) {
            load(slice);
            std::vector<StoredKey> added;
            std::vector<ApiKey> narrowed;
            for (const PlacedKey& placed : slice) {
                Change draft = run_.draft();
                problems_.attempt(*placed.row->source, [&] {
                    if (const auto present = present_.find(placed.id); present == present_.end()) {
                        added.push_back(newKey(draft, placed));
                    } else if (ApiKey key = narrowKey(draft, present->second, *placed.row, problems_);
                               !draft.events().empty()) {
                        narrowed.push_back(std::move(key));
                    }
                });
                if (!draft.events().empty()) {
                    changing.push_back(placed);
                }
                if (stores || !run_.commits()) {
                    run_.add(Steps(draft, slugs_.at(placed.tenantId)));
                }
            }
            if (stores) {
                run_.rows().keys().insert(added);
                run_.rows().keys().update(narrowed);
            }
        });
        return changing;
    }

    void load(std::span<const PlacedKey> slice) {
        std::vector<KeyId> ids;
        std::set<TenantId> withProjects;
        for (const PlacedKey& placed : slice) {
            ids.push_back(placed.id);
            if (!placed.row->project.empty()) {
                withProjects.insert(placed.tenantId);
            }
        }
        present_.clear();
        for (StoredKey& stored : run_.rows().keys().withIds(ids)) {
            present_.emplace(stored.key.id, std::move(stored.key));
        }
        projectIds_.clear();
        for (const Project& project : run_.rows().projects().ofTenants({withProjects.begin(), withProjects.end()})) {
            projectIds_.try_emplace({project.tenantId, project.slug}, project.id);
            projectIds_[{project.tenantId, project.id.str()}] = project.id;
        }
    }

    StoredKey newKey(Change& draft, const PlacedKey& placed) const {
        const KeyRow& row = *placed.row;
        ApiKey key = makeKey(placed.id, row.fields, row.prefix, row.createdAt.value_or(draft.now()));
        key.tenantId = placed.tenantId;
        key.lastUsedAt = row.lastUsedAt;
        key.revokedAt = row.revocation(draft.now());
        if (!row.project.empty()) {
            const auto project = projectIds_.find({placed.tenantId, lowerAscii(row.project)});
            if (project == projectIds_.end()) {
                throw invalidField(row.source->find("project_id") != nullptr ? "project_id" : "project",
                                   "is not a project of this tenant");
            }
            key.projectId = project->second;
        }
        recordKeyEvent(draft, actions::keyImported, key, describeNewKey(key));
        return {std::move(key), row.hash, std::nullopt};
    }

    ProvisionRun& run_;
    const KeyFile& file_;
    const Progress& progress_;
    FileProblems problems_;
    std::unordered_map<std::string, std::vector<TenantId>> tenantIds_;
    std::unordered_map<TenantId, std::string> slugs_;

    // Of the slice in hand.
    std::unordered_map<KeyId, ApiKey> present_;
    std::map<std::pair<TenantId, std::string>, ProjectId> projectIds_;
};

} // namespace

Plan importKeys(const Registry& registry, const Actor& actor, const KeyFile& file, RunMode mode,
                const Progress& progress, const Warn& warn) {
    return provision(registry, actor, mode, progress, warn,
                     [&](ProvisionRun& run) { KeyImporter(run, file, progress).run(); });
}

} // namespace tenantctl
