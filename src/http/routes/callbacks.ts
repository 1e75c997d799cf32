import type { Route } from '../route.ts'

export const callbackRoutes: Route[] = []
