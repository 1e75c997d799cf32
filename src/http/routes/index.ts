import type { Route } from '../route.ts'
import { configRoutes } from './config.ts'
import { deliveryRoutes } from './deliveries.ts'
import { healthRoutes } from './health.ts'
import { ingestRoutes } from './ingest.ts'
import { issueRoutes } from './issues.ts'
import { projectRoutes } from './projects.ts'

export const routes: readonly Route[] = [
  ...ingestRoutes,
  ...issueRoutes,
  ...configRoutes,
  ...deliveryRoutes,
  ...projectRoutes,
  ...healthRoutes,
]
