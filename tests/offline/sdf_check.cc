// Loads a world with libsdformat as Gazebo does, but refuses what Gazebo would only warn of.
// Prints how many models and actors it has.

#include <iostream>

#include <sdf/ParserConfig.hh>
#include <sdf/Root.hh>
#include <sdf/World.hh>

int main(int, char **argv) {
  sdf::ParserConfig config;
  config.SetWarningsPolicy(sdf::EnforcementPolicy::ERR);
  config.SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::ERR);
  sdf::Root root;
  const sdf::Errors errors = root.Load(argv[1], config);
  for (const auto &error : errors) std::cerr << error << '\n';
  if (!errors.empty()) return 1;
  const sdf::World *world = root.WorldByIndex(0);
  std::cout << world->ModelCount() << ' ' << world->ActorCount() << '\n';
}
