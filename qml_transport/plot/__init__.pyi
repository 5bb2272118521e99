from .estimates import distribution as distribution
from .fits import convergence as convergence, residuals as residuals
from .walks import flow as flow, walker as walker
