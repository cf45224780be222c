/** The bootstrap beans: a context of their own, built before the environment processors that need them. */
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import type { Container } from '../context/container.js'
import { destroy } from '../context/lifecycle/close.js'
import { RunningBeans } from '../context/lifecycle/running.js'
import { build, instantiateAndInit, startBeans } from '../context/lifecycle/start.js'
import { orFail, type StartTask, type Supervisor } from '../context/lifecycle/supervisor.js'
import { type Bean, bean } from '../descriptors/bean.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { EnvironmentProcessor } from '../descriptors/extensions.js'
import { defineModule, type Module } from '../descriptors/module.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import type { Blueprint } from '../plan/blueprint.js'
import { approve } from '../plan/check.js'
import { type BeanNode, Life } from '../plan/node.js'
import { Fault } from '../problems/errors.js'
import { isNonEmpty, type Problem } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import { processorsOf } from './extensions.js'
import { beansToHandOver, changedSettings, handOver, heirOf, withNeeds } from './hand-over.js'
import type { Launch } from './launch.js'
import { logConditions } from './output.js'
import { makePlan } from './pipeline.js'

const hasDeps = ({ deps = {} }: EnvironmentProcessor): boolean => Object.keys(deps).length > 0

export const needsBootstrap = (modules: readonly Module[]): boolean =>
  modules.some(({ bootstrap, environmentProcessors }) => bootstrap.length > 0 || environmentProcessors.some(hasDeps))

/** Closes all the bootstrap beans that are left. */
export async function closeBootstrap(supervisor: Supervisor): Promise<void> {
  const container = supervisor.bootstrap
  if (container === undefined) return
  const failures = [...(await RunningBeans.stop([container.running])), ...(await destroy(container))]
  supervisor.bootstrap = undefined
  // It is not thrown, as an abort may have ended the pipeline meanwhile.
  if (isNonEmpty(failures)) supervisor.fail(new Fault(failures))
}

/** The bootstrap beans once they are built. The methods are in the order in which a start calls them. */
export class Bootstrap {
  /** The beans that are still to be handed over. */
  private kept: readonly BeanNode[] = []

  /** @param standIns - For each environment processor, a bean whose value holds its `deps`. */
  constructor(
    private readonly supervisor: Supervisor,
    private readonly container: Container,
    private readonly standIns: ReadonlyMap<EnvironmentProcessor, Bean<{ deps: Record<string, unknown> }>>,
  ) {}

  depsOf(processor: EnvironmentProcessor): Record<string, unknown> {
    return this.container.context.get(this.standIns.get(processor)!).deps
  }

  /** Closes the beans, except those that these modules hand over. A lazy one that is unbuilt is the application's to build. */
  async keepListedIn(modules: readonly Module[]): Promise<void> {
    const { blueprint, singletons } = this.container
    const listed = beansToHandOver(blueprint, modules)
    const needed = withNeeds(
      listed.filter(({ slot }) => singletons.instances[slot] !== undefined),
      blueprint,
    )
    // One that is needed through `provider()` is built now, or both containers might build it later.
    for (const node of needed) if (node.life === Life.Singleton) await build(this.container, node)
    await this.keep(listed.filter((node) => needed.has(node)))
  }

  /** The problems of an application's plan in which handed-over settings have another value. */
  problemsWith(application: Blueprint): Problem[] {
    const { blueprint } = this.container
    return changedSettings(withNeeds(this.kept, blueprint), blueprint, application)
  }

  /** Closes the beans that the application's plan has no use for, as a command's job may not. */
  async keepPlannedIn(application: Blueprint): Promise<void> {
    const planned = this.kept.filter((node) => heirOf(node, application) !== undefined)
    if (planned.length < this.kept.length) await this.keep(planned)
  }

  handOverTo(application: Container): void {
    for (const node of this.kept) handOver(node, this.container, application)
  }

  private async keep(nodes: readonly BeanNode[]): Promise<void> {
    const { supervisor, container } = this
    const { blueprint, running, singletons } = container
    this.kept = nodes
    if (nodes.length === 0) return closeBootstrap(supervisor)
    const needed = withNeeds(nodes, blueprint)
    for (const node of blueprint.startOrder.filter((each) => !needed.has(each)).reverse()) {
      const problems = await running.stopBean(node, () => supervisor.limits.stop)
      if (isNonEmpty(problems)) return supervisor.fail(new Fault(problems))
    }
    await singletons.destroyAllBut(needed, 'The bootstrap beans are closing')
    const problems = singletons.problems ?? []
    if (isNonEmpty(problems)) supervisor.fail(new Fault(problems))
  }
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
export function openBootstrap(launch: Launch, environment: LayeredEnvironment, args: Arguments): StartTask<Bootstrap> {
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

  async function open(blueprint: Blueprint): Promise<Bootstrap> {
    if (!launch.mode.isDry && output.isDebugging()) logConditions(output.log, blueprint)
    // This refuses a bean that cannot be handed over, before any is built.
    beansToHandOver(blueprint, candidates)
    const container = supervisor.open('bootstrap', { blueprint, logger: output.logger })
    await instantiateAndInit(container, false)
    await startBeans(container)
    return new Bootstrap(supervisor, container, standIns)
  }
  return pipe(
    supervisor.stage(makePlan)({ name, modules, environment, isInstalled, overrides, parent }),
    TE.map(
      E.flatMap((plan) =>
        approve({ ...plan, args, problems: plan.problems.filter(concernsBootstrap).map(withBootstrapRemedy) }),
      ),
    ),
    TE.flatMap(orFail),
    TE.flatMap(supervisor.stage(open)),
  )
}
