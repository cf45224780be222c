import { destroy } from '../context/lifecycle/close.js'
import { populate, startBeans } from '../context/lifecycle/refresh.js'
import { RunningBeans } from '../context/lifecycle/running.js'
import { type Bean, bean } from '../descriptors/bean.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { EnvironmentProcessor } from '../descriptors/extensions.js'
import { defineModule, type Module } from '../descriptors/module.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { draft } from '../plan/blueprint.js'
import { applyOverrides } from '../plan/overrides.js'
import { Fault } from '../problems/errors.js'
import { isNonEmpty, type Problem } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import { processorsOf } from './extensions.js'
import type { Launch } from './launch.js'

const hasDeps = ({ deps = {} }: EnvironmentProcessor): boolean => Object.keys(deps).length > 0

export const needsBootstrap = (modules: readonly Module[]): boolean =>
  modules.some(({ bootstrap, environmentProcessors }) => bootstrap.length > 0 || environmentProcessors.some(hasDeps))

/** The short-lived context of the bootstrap beans. */
export interface Bootstrap {
  depsOf(processor: EnvironmentProcessor): Record<string, unknown>
  close(): Promise<void>
}

/** Overrides may be meant for the application, and the framework's keys are checked in its plan. */
const concernsBootstrap = (problem: Problem): boolean =>
  problem._tag !== 'UnusedOverride' && (problem._tag !== 'BadSetting' || problem.bean !== undefined)

/** The usual remedy, to list the bean in `beans`, does not help here. */
function withBootstrapRemedy(problem: Problem): Problem {
  if (problem._tag !== 'MissingDependency' || problem.skipped.length > 0) return problem
  const { bean, module, key } = problem
  const reason = `needs ${quote(key)}, which no bootstrap bean provides. List a provider in a module's bootstrap.`
  return { _tag: 'InvalidDefinition', bean, module, reason }
}

/** Whether the application's plan complains of an override that has replaced a bootstrap bean. */
export const isBootstrapOverride = ({ appSpec, candidates }: Launch, problem: Problem): boolean =>
  problem._tag === 'UnusedOverride' &&
  candidates
    .flatMap(({ bootstrap }) => bootstrap.flatMap((each) => [each, each.provides ?? each]))
    .some((key) => key.name === problem.key && appSpec.overrides.has(key))

/** Builds the bootstrap beans. They see the environment as it is before any processor has run. */
export async function openBootstrap(
  launch: Launch,
  environment: LayeredEnvironment,
  args: Arguments,
): Promise<Bootstrap> {
  const { appSpec, supervisor, candidates, isInstalled, output, parentBlueprint: parent } = launch
  const { name, overrides } = appSpec
  // A bean stands for each processor, so that the plan checks its `deps` like any other's.
  const standIns = new Map<EnvironmentProcessor, Bean<{ deps: Record<string, unknown> }>>()
  const processorModules = processorsOf(candidates).map(({ name, extension, module }) => {
    const standIn = bean({
      name: `processor ${name}`,
      deps: extension.deps,
      factory: (deps) => ({ deps }),
      lazy: false,
    })
    standIns.set(extension, standIn)
    return defineModule({ name: module, beans: [standIn] })
  })
  const modules = [
    ...candidates.map((module) => defineModule({ name: module.name, beans: module.bootstrap })),
    ...processorModules,
  ]

  const blueprint = draft({ name, modules, environment, isInstalled, overrides, applyOverrides, parent })
  const problems = blueprint.problems.filter(concernsBootstrap).map(withBootstrapRemedy)
  if (isNonEmpty(problems)) throw new Fault(problems)
  const container = supervisor.open('bootstrap', { blueprint, args, logger: output.logger })
  await populate(container, false)
  await startBeans(container)
  return {
    depsOf: (processor) => container.context.get(standIns.get(processor)!).deps,
    async close() {
      const failures = [...(await RunningBeans.stop([container.running])), ...(await destroy(container))]
      supervisor.bootstrap = undefined
      // It is not thrown, as an abort may have ended the pipeline meanwhile.
      if (isNonEmpty(failures)) supervisor.fail(new Fault(failures))
    },
  }
}
