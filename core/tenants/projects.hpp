#pragma once

#include "core/change.hpp"

namespace tenantctl {

/// The rule for a new project, without storing it. The name defaults to the slug.
Project newProject(Change& change, const Tenant& tenant, const std::string& slug, const std::string& name);

Project createProject(Change& change, TenantId tenantId, const std::string& slug, const std::string& name);
std::vector<Project> listProjects(const View& view, TenantId tenantId);
Project resolveProject(const View& view, TenantId tenantId, const std::string& slugOrId);
Project deleteProject(Change& change, ProjectId id);

} // namespace tenantctl
