export { createContext, plan } from './application/bare.js'
export { application } from './application/builder.js'
export { parseArguments } from './arguments/parse.js'
export { bean } from './descriptors/bean.js'
export { builtins } from './descriptors/builtins.js'
export { condition, onBean, onMissingBean, onPackage, onProfile, onProperty } from './descriptors/conditions.js'
export { anyEvent, event, listener } from './descriptors/events.js'
export { definitionProcessor, environmentProcessor, failureAnalyzer } from './descriptors/extensions.js'
export { all, current, optional, provider, token } from './descriptors/keys.js'
export { lifecycle } from './descriptors/lifecycle.js'
export { defineModule, initializer } from './descriptors/module.js'
export { observer } from './descriptors/observer.js'
export { fromClass, fromFunction } from './descriptors/positional.js'
export { postProcessor } from './descriptors/post-processor.js'
export { command, commandLineRunner, runner } from './descriptors/runners.js'
export { constant, scopeInput } from './descriptors/values.js'
export { dataSize, duration, port, secret } from './binding/codecs.js'
export { settings } from './binding/settings.js'
export { propertySource } from './properties/source-factories.js'
export { ShutdownError, StartupError } from './problems/errors.js'

export type { ContextOptions, PlanOptions } from './application/bare.js'
export type { Application } from './application/builder.js'
export type { StartOptions } from './application/options.js'
export type { Bean, BeanScope } from './descriptors/bean.js'
export type { Condition, When } from './descriptors/conditions.js'
export type { Arguments, TypedArguments } from './descriptors/contracts/arguments.js'
export type {
  Availability,
  Context,
  Events,
  Liveness,
  ManagedScope,
  ManagedScopes,
  Readiness,
  Resolver,
  Scope,
  Scopes,
  Shutdown,
  Timing,
} from './descriptors/contracts/context.js'
export type { Environment, PropertySource, PropertyTree } from './descriptors/contracts/environment.js'
export type { Logger, LogMethod } from './descriptors/contracts/logger.js'
export type { ConditionOutcome, Plan, PlannedBean, PlannedItem } from './descriptors/contracts/plan.js'
export type { BuildTools, CleanUpTools, Outcome, Tools } from './descriptors/contracts/tools.js'
export type { EventType, Listener, ListenerTools } from './descriptors/events.js'
export type {
  DefinitionProcessor,
  EnvironmentProcessor,
  FailureAnalysis,
  FailureAnalyzer,
} from './descriptors/extensions.js'
export type { Current, Dependencies, Dependency, Injected, Key, Provider, Token, ValueOf } from './descriptors/keys.js'
export type { ContextEvent, EnvironmentEvent } from './descriptors/lifecycle.js'
export type { AutoConfigure, Initializer, Module } from './descriptors/module.js'
export type { Observer, Step, StepEnd, StepSequence } from './descriptors/observer.js'
export type { PostProcessor } from './descriptors/post-processor.js'
export type { Aliases, Runner } from './descriptors/runners.js'
export type { Schema } from './descriptors/schemas.js'
export type { ScopeInput, ScopeValue } from './descriptors/values.js'
export type { NoDependencies } from './descriptors/wiring.js'
export type { Secret } from './properties/secret.js'
export type { SettingsDefaults } from './binding/settings.js'
export type { Problem, Problems, Subject } from './problems/problem.js'
