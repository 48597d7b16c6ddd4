#include "cli/commands/commands.hpp"
#include "cli/context/changes.hpp"
#include "cli/context/listing.hpp"
#include "core/tenants/projects.hpp"
#include "core/tenants/shapes.hpp"

namespace tenantctl::cli {
namespace {

void projectCreate(Context& context) {
    const Arguments& given = context.arguments();
    const IfExists ifExists = context.decode(readIfExists);
    const auto [project, isNew] = context.write([&](Change& change) {
        return ensureProject(change, context.tenant(change.view()).id, given.text("SLUG"), given.text("name"),
                             ifExists);
    });
    context.report(toJson(project),
                   isNew ? "Created project " + project.slug : "Project " + project.slug + " exists already");
    if (!given.text("name").empty()) {
        warnOfDifferences(context, "project", toJson(project), Json::object({{"name", given.text("name")}}));
    }
}

void projectList(Context& context) {
    const auto projects = context.read([&](const View& view) { return listProjects(view, context.tenant(view).id); });
    Listing(context, {{"SLUG"}, {"NAME", Fit::shrinks}, {"CREATED"}, {"ID", Fit::droppable}}, "No projects.",
            "tenant tenant_id id slug name created_at")
        .print(projects, [](const Project& project) {
            return Row{project.slug, project.name, shortDate(project.createdAt), project.id.str()};
        });
}

void projectDelete(Context& context) {
    const Project project = context.write([&](Change& change) {
        const View view = change.view();
        return deleteProject(change,
                             resolveProject(view, context.tenant(view).id, context.arguments().text("PROJECT")).id);
    });
    context.report(toJson(project), "Deleted project " + project.slug);
}

} // namespace

Command projectCommands() {
    return {.name = "project",
            .summary = "Divide a tenant into projects",
            .details = "A key may belong to a project, and verify then returns the project's id.",
            .examples = {"tenantctl project create globex staging",
                         "tenantctl key issue globex --name ci --project staging"},
            .subcommands = {
                {.name = "create",
                 .summary = "Create a project",
                 .parameters = {tenantArgument(),
                                {.name = "SLUG", .help = "Unique within the tenant"},
                                {.name = "name", .value = "NAME", .help = "The display name; the slug by default"},
                                {.name = "if-not-exists", .help = "Succeed, changing nothing, if the slug is taken"}},
                 .examples = {"tenantctl project create globex staging --name Staging"},
                 .run = projectCreate},
                {.name = "list",
                 .summary = "List a tenant's projects",
                 .parameters = {tenantArgument()},
                 .examples = {"tenantctl project list globex"},
                 .run = projectList},
                {.name = "delete",
                 .summary = "Delete a project that has no live keys",
                 .parameters = {tenantArgument(),
                                {.name = "PROJECT", .help = "The project's slug or id", .kind = Kind::project}},
                 .examples = {"tenantctl project delete globex staging"},
                 .run = projectDelete}}};
}

} // namespace tenantctl::cli
