<?xml version="1.0"?>
<NettingSetDefinitions>
  <NettingSet>
    <NettingSetId>ACME-ISDA</NettingSetId>
    <ActiveCSAFlag>true</ActiveCSAFlag>
    <CSADetails>
      <Bilateral>Bilateral</Bilateral><CSACurrency>EUR</CSACurrency><Index>EUR-ESTER</Index>
      <ThresholdPay>50000</ThresholdPay><ThresholdReceive>200000</ThresholdReceive>
      <MinimumTransferAmountPay>25000</MinimumTransferAmountPay>
      <MinimumTransferAmountReceive>60000</MinimumTransferAmountReceive>
      <IndependentAmount>
        <IndependentAmountHeld>10000</IndependentAmountHeld><IndependentAmountType>FIXED</IndependentAmountType>
      </IndependentAmount>
      <MarginingFrequency><CallFrequency>1D</CallFrequency><PostFrequency>1D</PostFrequency></MarginingFrequency>
      <MarginPeriodOfRisk>2W</MarginPeriodOfRisk>
    </CSADetails>
  </NettingSet>
</NettingSetDefinitions>
