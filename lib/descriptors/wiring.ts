import type { Dependencies } from './keys.js'

/** The two unions of names by which the compiler checks the wiring. */
export interface Wired<Gives extends string = string, Needs extends string = string> {
  /** For the compiler only: the keys that this provides. */
  readonly '~gives': Gives
  /** For the compiler only: the keys that something must provide for it. */
  readonly '~needs': Needs
}

/** A name that is known only at run time would swallow the whole union, so it is left to the plan. */
type Literal<Name extends string, Guarded> = string extends Name ? never : Name extends Guarded ? never : Name

/** The names that `deps` requires, less those that an `onBean` condition guards. */
export type NeedsOf<D extends Dependencies, Guarded = never> = Literal<D[keyof D]['~requires'], Guarded>

/** Marks a descriptor, for `strict`, if `NeedsOf` has left some of its needs to the plan. */
export type Unchecked<D extends Dependencies, Guarded = never> = string extends D[keyof D]['~requires'] | Guarded
  ? { readonly '~unchecked': true }
  : unknown

type Complete<Missing extends string, Then> = [Missing] extends [never]
  ? Then
  : string extends Missing
    ? Then
    : `No bean provides '${Missing}'`

/** `Then` if every need is given; otherwise a message that no argument matches, for the compiler to print. */
export type IfWired<Gives extends string, Needs extends string, Then> = Complete<Exclude<Needs, Gives>, Then>

/** The `deps` of a descriptor that declares none. */
export type NoDependencies = Record<never, never>
