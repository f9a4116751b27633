<Product type="$product">
  <Model>$model</Model>
  <ModelParameters/>
  <Engine>$engine</Engine>
  <EngineParameters/>
</Product>
