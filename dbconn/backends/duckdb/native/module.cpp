// The vectorised SQL functions, as an extension that DuckDB loads into every database opened from now on.
// Each takes (index, connection, query, keys...); sql/duckdb/macros.sql supplies the first three.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>

#include <atomic>

#include "backends/duckdb/native/argument.hpp"
#include "backends/duckdb/native/attachments.hpp"
#include "backends/duckdb/native/statements.hpp"

namespace nb = nanobind;

namespace dbconn::duck {
namespace {

Statements& statements = *new Statements;  // never destroyed: DuckDB's threads may outlive this module
Attachments& attachments = *new Attachments;
std::atomic<int64_t> last_instance = 0;
std::atomic<bool> enabled = true;

using Site = std::shared_ptr<CallSite>;

void bind_site(Handle info) {
  scalar_function_set_bind_data(info, new Site(new CallSite),
                                [](void* site) { delete static_cast<Site*>(site); });
  scalar_function_set_bind_data_copy(info,
                                     [](void* site) -> void* { return new Site(*static_cast<Site*>(site)); });
}

int64_t instance_of(Handle info) { return reinterpret_cast<intptr_t>(scalar_function_get_extra_info(info)); }

template <class T>
T* data(Handle vector) {
  return static_cast<T*>(vector_get_data(vector));
}

void copy_nulls(const Column& argument, Handle result) {
  if (!argument.validity) return;
  vector_ensure_validity_writable(result);
  auto* validity = reinterpret_cast<uint8_t*>(vector_get_validity(result));
  for (size_t byte = 0; byte < (argument.size + 7) / 8; byte++) validity[byte] &= argument.validity[byte];
}

template <auto query>
void test_pairs(const Pin& pin, Handle chunk, Handle result) {
  Argument a(chunk, 3), b(chunk, 4);
  (pin.version.*query)(a, b, data<bool>(result));
  copy_nulls(a, result), copy_nulls(b, result);
}

template <auto query>
void look_up(const Pin& pin, Handle chunk, Handle result) {
  Argument keys(chunk, 3);
  int64_t* out = data<int64_t>(result);
  (pin.version.*query)(keys, out);
  copy_nulls(keys, result);
  for (size_t row = 0; row < keys.size; row++)
    if (out[row] == 0)
      vector_ensure_validity_writable(result),
          vector_get_validity(result)[row / 64] &= ~(uint64_t{1} << row % 64);
}

void count_components(const Pin& pin, Handle chunk, Handle result) {
  std::fill_n(data<int64_t>(result), data_chunk_get_size(chunk), pin.version.counts().components);
}

// Only pins, for the functions that are written in Python.
void name_statement(const Pin& pin, Handle chunk, Handle result) {
  std::fill_n(data<uint64_t>(result), data_chunk_get_size(chunk), pin.key.query);
}

template <void (*answer)(const Pin&, Handle, Handle)>
void with_pin(Handle info, Handle chunk, Handle result) {
  if (data_chunk_get_size(chunk) == 0) return;
  try {
    StatementKey key{instance_of(info), *data<int64_t>(data_chunk_get_vector(chunk, 0)),
                     *data<uint64_t>(data_chunk_get_vector(chunk, 2))};
    answer(*(*static_cast<Site*>(scalar_function_get_bind_data(info)))->pin(statements, key), chunk, result);
  } catch (const std::exception& error) {
    scalar_function_set_error(info, error.what());
  }
}

void name_instance(Handle info, Handle chunk, Handle result) {
  std::fill_n(data<int64_t>(result), data_chunk_get_size(chunk), instance_of(info));
}

void define(Handle connection, int64_t instance, const char* name, Type result, std::vector<Type> parameters,
            void (*body)(Handle, Handle, Handle), Callback at_close = nullptr) {
  Handle function = create_scalar_function();
  auto with_type = [&](Type id, auto set) {
    Handle type = create_logical_type(id);
    set(function, type), destroy_logical_type(&type);
  };
  scalar_function_set_name(function, name);
  for (Type id : parameters) with_type(id, scalar_function_add_parameter);
  with_type(result, scalar_function_set_return_type);
  scalar_function_set_volatile(function);  // or a call with constant arguments would be folded into the plan
  scalar_function_set_special_handling(function);
  scalar_function_set_extra_info(function, reinterpret_cast<void*>(instance), at_close);
  scalar_function_set_bind(function, bind_site);
  scalar_function_set_function(function, body);
  register_scalar_function(connection, function);
  destroy_scalar_function(&function);
}

// Always reports success: a failure here would keep the user's database from opening. The connection is
// closed again, as one that stayed open would keep the file locked.
bool load(Handle info, Access* access) {
  Handle *database = access->get_database(info), connection = nullptr;
  if (!enabled || !database || connect(*database, &connection) != 0) return true;
  int64_t instance = ++last_instance;
  auto add = [&](const char* name, Type result, size_t keys, auto body) {
    std::vector<Type> parameters{kBigint, kUbigint, kUbigint};
    parameters.resize(3 + keys, kAny);
    define(connection, instance, name, result, parameters, body);
  };
  add("dbconn_connected", kBoolean, 2, with_pin<test_pairs<&Version::connected>>);
  add("dbconn_two_edge_connected", kBoolean, 2, with_pin<test_pairs<&Version::two_edge_connected>>);
  add("dbconn_is_bridge", kBoolean, 2, with_pin<test_pairs<&Version::is_bridge>>);
  add("dbconn_component_id", kBigint, 1, with_pin<look_up<&Version::component_id>>);
  add("dbconn_component_size", kBigint, 1, with_pin<look_up<&Version::component_size>>);
  add("dbconn_component_count", kBigint, 0, with_pin<count_components>);
  add("dbconn_statement", kUbigint, 0, with_pin<name_statement>);
  define(connection, instance, "dbconn_instance", kBigint, {}, name_instance,
         [](void* closed) { attachments.forget(reinterpret_cast<intptr_t>(closed)); });
  attachments.watch(instance, connection);
  disconnect(&connection);
  return true;
}

int32_t describe(Descriptor* descriptor) {
  descriptor->version = 1;
  descriptor->name = "dbconn", descriptor->extension_version = "1", descriptor->api_version = "v1.2.0";
  descriptor->entry_capi_v1 = load;
  return 0;
}

bool install(const char* library_path, nb::handle current_version, bool is_checked_release) {
  if (is_checked_release) attachments.resolve(library_path);
  statements.current_version = [callback = current_version.inc_ref()](int64_t instance, int64_t index) {
    nb::gil_scoped_acquire gil;
    try {
      return nb::cast<Version>(callback(instance, index));
    } catch (const nb::python_error& error) {
      throw std::runtime_error(nb::str(error.value()).c_str());
    }
  };
  return resolve(library_path) && register_static_extension(describe) == 0;
}

}  // namespace
}  // namespace dbconn::duck

NB_MODULE(_native, module) {
  using namespace dbconn::duck;
  nb::module_::import_("dbconn._core");
  module.def("install", install);
  module.def("set_enabled", [](bool value) { enabled = value; });
  module.def("generation", [](int64_t instance) { return attachments.generation(instance); });
  module.def("pinned", [](int64_t instance, int64_t index, uint64_t query) {
    auto pin = statements.find({instance, index, query});
    return pin ? std::optional(pin->version) : std::nullopt;
  });
}
